import type { Spread, TraceStats } from '../trace/stats/figures.js';
import type { Explanation } from '../trace/trace.js';
import { formatBytes, formatSeconds } from '../trace/units.js';
import { count, percent, printable, textTable } from './table.js';

const LISTED_VOLUMES = 20;

export function spreadText(of: Spread, format: (value: number) => string): string {
  return `${format(of.min)} to ${format(of.max)}; median ${format(of.median)}, mean ${format(of.mean)}, 99% up to ${format(of.p99)}`;
}

/** A line for each fact that has a value. */
export function factsText(facts: Record<string, string | false | null | undefined>): string {
  const rows = Object.entries(facts).flatMap(([name, value]) => (value ? [[name, value]] : []));
  return textTable({ header: [], rows, nameColumns: 2 });
}

/** The busiest, if there are several. */
export function volumesText(volumes: TraceStats['volumes'], noun: string): string {
  if (volumes.length < 2) return '';
  const busiest = volumes.toSorted((a, b) => b.accesses - a.accesses).slice(0, LISTED_VOLUMES);
  const listed = busiest.map((volume) => [volume.name, count(volume.requests), count(volume.accesses)]);
  const more =
    volumes.length > busiest.length
      ? `and ${count(volumes.length - busiest.length)} more; --json lists them all\n`
      : '';
  return `\n${textTable({ header: [noun, 'requests', 'accesses'], rows: listed, nameColumns: 1 })}${more}`;
}

export function statsText(stats: TraceStats): string {
  const { requests, accesses, reads, writes, reuses, volumes } = stats;
  const mix =
    reuses && Object.entries(reuses).map(([kind, value]) => `${kind.toUpperCase()} ${percent(value / accesses)}`);
  const { objects, requestedBytes = 0, peakLiveBytes = 0, coldByteMissRatio = 0, deletes = 0, expiries = 0 } = stats;
  const facts = {
    trace: stats.trace,
    format: stats.format + (stats.system ? ` (${stats.system})` : ''),
    requests: count(requests),
    'reads, writes':
      reads !== null &&
      writes !== null &&
      `${count(reads)} (${percent(reads / requests)}), ${count(writes)} (${percent(writes / requests)})`,
    'time span': stats.seconds !== null && formatSeconds(stats.seconds),
    accesses: count(accesses) + (objects ? `, of ${formatBytes(requestedBytes)}` : ''),
    'deletes, expiries': deletes + expiries > 0 && `${count(deletes)}, ${count(expiries)}`,
    footprint: objects
      ? `${count(stats.distinct)} objects, of ${formatBytes(stats.footprintBytes)}`
      : `${count(stats.distinct)} blocks; ${formatBytes(stats.footprintBytes)} at ${formatBytes(stats.blockSize)} a block`,
    'peak of live bytes': objects && formatBytes(peakLiveBytes),
    sizes: stats.sizes && spreadText(stats.sizes, formatBytes),
    TTLs: stats.ttls && `${spreadText(stats.ttls, formatSeconds)} (${count(stats.ttls.rows)} rows)`,
    'observed miss ratio': typeof stats.observedMissRatio === 'number' && percent(stats.observedMissRatio),
    outcomes: Object.entries(stats.outcomes ?? {})
      .flatMap(([name, reads]) => (reads > 0 ? `${name} ${count(reads)}` : []))
      .join(', '),
    'cold-miss floor': `${percent(stats.coldMissRatio)} of accesses${objects ? `, ${percent(coldByteMissRatio)} of bytes` : ''}`,
    'one-hit share': `${percent(stats.oneHitShare)} of ${objects ? 'objects' : 'blocks'}`,
    reuses: mix && `${mix.join(', ')} of accesses`,
    volumes: volumes.length === 1 ? volumes[0].name : volumes.length > 1 && count(volumes.length),
    'skipped rows': stats.skippedRows > 0 && count(stats.skippedRows),
  };
  return factsText(facts) + volumesText(volumes, 'volume');
}

export function explanationText({ format, description, separator, columns, rows }: Explanation): string {
  const between =
    separator === undefined
      ? ''
      : `, with ${{ ' ': 'spaces', '\t': 'tabs' }[separator] ?? JSON.stringify(separator)} between fields`;
  const table = columns.map(({ column, name = '', role, unit = '' }) => [String(column), name, role, unit]);
  const shown = rows.map(
    ({ text, became }) => `${printable(text)}\n    → ${printable(became.join('; ')) || 'no access'}\n`,
  );
  const parts = [
    `read as ${format} (${description})${between}\n`,
    table.length > 0 && textTable({ header: ['column', 'name', 'role', 'unit'], rows: table, nameColumns: 4 }),
    shown.join(''),
  ];
  return `${parts.filter(Boolean).join('\n')}\n`;
}

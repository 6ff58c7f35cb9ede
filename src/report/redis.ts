import type { Inspection } from '../redis/inspect.js';
import type { RedisPlan } from '../redis/plan.js';
import { formatBytes } from '../trace/units.js';
import { explorerOf, resultCharts } from './curves.js';
import type { Section } from './html.js';
import type { Table } from './table.js';
import { count, optional, percent, printable, ratio, tableOf, textTable } from './table.js';
import { terminalPlot } from './terminal-plot.js';

export function redisPlanText(plan: RedisPlan): string {
  const table = tableOf(plan.instances, 1, {
    instance: (each) => printable(each.name) + (each.up ? '' : ' (away)'),
    planned: (each) => formatBytes(each.bytes),
    maxmemory: (each) => optional(each.maxmemory, formatBytes) ?? 'unlimited',
    resident: (each) => formatBytes(each.residentBytes),
    'bytes a key': (each) => optional(each.bytesPerKey, count),
    reads: (each) => count(each.reads),
    'miss ratio': (each) => optional(each.missRatio, ratio),
    'predicted miss ratio': (each) => optional(each.predictedMissRatio, ratio),
  });
  return `plan ${plan.window}${plan.applied ? '' : ' (not applied; --apply sets maxmemory)'}: ${plan.action}, as ${plan.reason}\n${textTable(table)}\n`;
}

/** A band this wide says nothing. */
const VAGUE = 0.25;

function summaryOf({
  curves: [curve],
  maxmemory,
  usedBytes,
  missRatio,
  incurableShare,
  watchedUpTo,
  accesses,
  seconds,
}: Inspection): string[] {
  const now = maxmemory ?? usedBytes;
  const memory =
    maxmemory === null
      ? `${formatBytes(usedBytes)} and no limit`
      : `${formatBytes(usedBytes)} of ${formatBytes(maxmemory)}`;
  const lines = [
    `With ${memory} in use, ${percent(missRatio)} of ${count(accesses)} reads missed in ${seconds.toFixed(0)} s.`,
  ];
  for (const [label, multiple] of [
    ['half', 0.5],
    ['twice', 2],
  ] as const) {
    const i = curve.sizes.indexOf(Math.round(multiple * now));
    if (i < 0 || !curve.lower || !curve.upper) continue;
    const band = `${percent(curve.lower[i])} to ${percent(curve.upper[i])}`;
    const isVague =
      curve.upper[i] - curve.lower[i] > VAGUE || (multiple > 1 && incurableShare === null && missRatio > 0);
    lines.push(
      `With ${label} the memory, ${isVague ? `anything from ${band} might` : `${percent(curve.missRatios[i])} (${band}) would`}.`,
    );
  }
  if (incurableShare !== null) {
    const bound =
      watchedUpTo === null ? 'No memory would cure' : `No memory up to ${formatBytes(watchedUpTo)} would cure`;
    lines.push(
      `${bound} ${percent(incurableShare)} of the misses: they are of keys that are new, expired${watchedUpTo === null ? ' or never stored' : ', never stored, or evicted long ago'}.`,
    );
  }
  return lines;
}

function bandTable({ curves: [{ sizes, missRatios, lower = [], upper = [] }] }: Inspection): Table {
  return {
    header: ['maxmemory', 'miss ratio', 'from', 'to'],
    rows: sizes.map((size, i) => [formatBytes(size), ...[missRatios, lower, upper].map((values) => ratio(values[i]))]),
    nameColumns: 0,
  };
}

export function inspectionText(inspection: Inspection, logX?: boolean): string {
  const [chart] = resultCharts('', inspection, logX);
  const plot = new Set(inspection.curves[0].sizes).size > 2 ? `\n${terminalPlot(chart)}` : '';
  return `${printable(`${inspection.trace} (${inspection.curves[0].policy})`)}\n${summaryOf(inspection).join('\n')}\n\n${textTable(bandTable(inspection))}${plot}`;
}

export function inspectionSections(inspection: Inspection, logX?: boolean): Section[] {
  const text = inspection.unseen.map((spot) => `Note that ${spot}.`).join(' ');
  const explorer = { ...explorerOf(inspection, logX), size: inspection.maxmemory ?? inspection.usedBytes };
  return [{ heading: inspection.trace, answers: summaryOf(inspection), explorer, text, table: bandTable(inspection) }];
}

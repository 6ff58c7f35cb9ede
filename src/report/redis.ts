import { clamp, sum } from '../base/statistics.js';
import type { Inspection } from '../redis/inspect.js';
import type { RedisPlan } from '../redis/plan.js';
import { formatBytes } from '../trace/units.js';
import type { Chart } from './chart.js';
import { explorerOf, resultCharts } from './curves.js';
import type { Section } from './html.js';
import type { Table } from './table.js';
import { count, optional, percent, printable, ratio, tableOf, textTable } from './table.js';
import { terminalPlot } from './terminal-plot.js';

export function redisPlanText(plan: RedisPlan): string {
  const table = tableOf(plan.instances, 1, {
    instance: (each) => printable(each.name) + (each.up ? (each.held ? ' (held)' : '') : ' (away)'),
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
const SIDES = [
  ['half', 0.5],
  ['twice', 2],
] as const;

interface Point {
  readonly size: number;
  readonly lower: number;
  readonly upper: number;
  /** Undefined where only a range can be given. */
  readonly missRatio: number | undefined;
}

const sizeNow = ({ maxmemory, usedBytes }: Inspection): number => maxmemory ?? usedBytes;

function pointsOf(inspection: Inspection): Point[] {
  const { curves, incurableShare, watchedUpTo, missRatio } = inspection;
  const [{ sizes, missRatios, lower = missRatios, upper = missRatios }] = curves;
  const now = sizeNow(inspection);
  const reach = watchedUpTo ?? (incurableShare === null && missRatio > 0 ? now : Number.POSITIVE_INFINITY);
  return sizes.map((size, i) => {
    const isKnown = size === now || (size <= reach && upper[i] - lower[i] <= VAGUE);
    return { size, lower: lower[i], upper: upper[i], missRatio: isKnown ? missRatios[i] : undefined };
  });
}

function pointAt(inspection: Inspection, multiple: number): Point | undefined {
  return pointsOf(inspection).find(({ size }) => size === Math.round(multiple * sizeNow(inspection)));
}

function outcomeText(label: string, { lower, upper, missRatio }: Omit<Point, 'size'>): string {
  const band = `${percent(lower)} to ${percent(upper)}`;
  return `With ${label} the memory, ${missRatio === undefined ? `anything from ${band} might` : `${percent(missRatio)} (${band}) would`}.`;
}

/** As `--for` takes it, rounded up. */
function spanText(seconds: number): string {
  const [unit, length] = seconds > 7200 ? ['h', 3600] : seconds > 120 ? ['min', 60] : ['s', 1];
  const step = seconds / length > 20 ? 5 : 1;
  return `${step * Math.ceil(seconds / length / step)}${unit}`;
}

/** What is known of the misses that more memory would leave. */
function limitText(inspection: Inspection): string[] {
  const { incurableShare, watchedUpTo, secondsForTwice, refusesWrites } = inspection;
  const out = refusesWrites ? 'refused' : 'evicted';
  if (watchedUpTo === null)
    return incurableShare === null
      ? []
      : ['It evicted nothing, so its misses are of keys that are new, expired, deleted or never stored.'];
  if (watchedUpTo < 2 * sizeNow(inspection)) {
    const longer =
      secondsForTwice === null ? '' : `; about --for ${spanText(secondsForTwice)} would tell of twice the memory`;
    return [`The keys that it ${out} during the watch tell only of sizes up to ${formatBytes(watchedUpTo)}${longer}.`];
  }
  if (incurableShare === null) return [];
  return [
    `${percent(incurableShare)} of the misses would remain with ${formatBytes(watchedUpTo)}: they are of keys that are new, expired, never stored, or ${out} long ago.`,
  ];
}

function summaryOf(inspection: Inspection): string[] {
  const { maxmemory, usedBytes, missRatio, accesses, seconds, refusesWrites } = inspection;
  const memory =
    maxmemory === null
      ? `${formatBytes(usedBytes)} and no limit`
      : `${formatBytes(usedBytes)} of ${formatBytes(maxmemory)}`;
  return [
    `With ${memory} in use, ${percent(missRatio)} of ${count(accesses)} reads missed in ${seconds.toFixed(0)} s.`,
    ...(refusesWrites ? ['It is full, and refuses writes.'] : []),
    ...SIDES.flatMap(([label, multiple]) => {
      const point = pointAt(inspection, multiple);
      return point ? outcomeText(label, point) : [];
    }),
    ...limitText(inspection),
  ];
}

/** Several instances as one, each weighted by its rate of reads. */
function jointSummary(inspections: readonly Inspection[]): string[] {
  const rates = inspections.map(({ accesses, seconds }) => accesses / seconds);
  const weighted = (values: readonly number[]): number => sum(values.map((value, i) => value * rates[i])) / sum(rates);
  const sides = SIDES.flatMap(([label, multiple]) => {
    const points = inspections.map((inspection) => pointAt(inspection, multiple));
    if (!points.every((point) => point !== undefined)) return [];
    const missRatio = weighted(points.map((point) => point.missRatio ?? Number.NaN));
    return outcomeText(label, {
      lower: weighted(points.map(({ lower }) => lower)),
      upper: weighted(points.map(({ upper }) => upper)),
      missRatio: Number.isNaN(missRatio) ? undefined : missRatio,
    });
  });
  return [`${percent(weighted(inspections.map(({ missRatio }) => missRatio)))} of their reads missed.`, ...sides];
}

function bandTable(inspection: Inspection): Table {
  return {
    header: ['maxmemory', 'miss ratio', 'from', 'to'],
    rows: pointsOf(inspection).map(({ size, missRatio, lower, upper }) => [
      formatBytes(size),
      optional(missRatio, ratio) ?? 'unknown',
      ratio(lower),
      ratio(upper),
    ]),
    nameColumns: 0,
  };
}

/** The curve at the sizes where it is known, so that no line is drawn through a guess. Undefined if those are too few. */
function drawable(inspection: Inspection): Inspection | undefined {
  const known = pointsOf(inspection).filter(({ missRatio }) => missRatio !== undefined);
  if (new Set(known.map(({ size }) => size)).size <= 2) return undefined;
  const curve = {
    ...inspection.curves[0],
    sizes: known.map(({ size }) => size),
    missRatios: known.map(({ missRatio }) => missRatio as number),
    lower: known.map(({ lower }) => lower),
    upper: known.map(({ upper }) => upper),
  };
  return { ...inspection, curves: [curve] };
}

/** Where too little is known for a curve, the chart has the ends of its band. */
export function inspectionChart(inspection: Inspection, logX?: boolean): Chart {
  const known = drawable(inspection);
  const [chart] = resultCharts(inspection.trace, known ?? inspection, logX);
  if (known) return chart;
  const [{ x, y, lower = y, upper = y }] = chart.series;
  return {
    ...chart,
    series: [
      { name: 'at most', x, y: upper },
      { name: 'at least', x, y: lower },
    ],
  };
}

function headingOf({ trace, replicas, curves }: Inspection): string {
  return `${trace} (${curves[0].policy})${replicas.length > 0 ? `, with the reads of ${replicas.join(', ')}` : ''}`;
}

export function inspectionText(inspections: readonly Inspection[], logX?: boolean): string {
  const parts = inspections.map((inspection) => {
    const plot = drawable(inspection) ? `\n${terminalPlot(inspectionChart(inspection, logX))}` : '';
    return `${printable(headingOf(inspection))}\n${summaryOf(inspection).join('\n')}\n\n${textTable(bandTable(inspection))}${plot}`;
  });
  if (inspections.length > 1)
    parts.push(`All ${inspections.length} together\n${jointSummary(inspections).join('\n')}\n`);
  return parts.join('\n');
}

export function inspectionSections(inspections: readonly Inspection[], logX?: boolean): Section[] {
  const sections = inspections.map((inspection): Section => {
    const known = drawable(inspection);
    const sizes = known?.curves[0].sizes ?? [];
    const size = clamp(sizeNow(inspection), Math.min(...sizes), Math.max(...sizes));
    return {
      heading: headingOf(inspection),
      answers: summaryOf(inspection),
      explorer: known && { ...explorerOf(known, logX), size },
      charts: known ? undefined : [inspectionChart(inspection, logX)],
      text: inspection.unseen.map((spot) => `Note that ${spot}.`).join(' '),
      table: bandTable(inspection),
    };
  });
  if (inspections.length === 1) return sections;
  return [{ heading: `All ${inspections.length} together`, answers: jointSummary(inspections) }, ...sections];
}

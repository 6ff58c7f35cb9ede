import { METHODS } from '../analyse/methods.js';
import type { AnsweredCurve, CurveResult } from '../analyse/mrc.js';
import { findKnees } from '../analyse/questions.js';
import { type Curve, meanAbsoluteError } from '../curve/curve.js';
import { formatBytes } from '../trace/units.js';
import type { Chart, Series } from './chart.js';
import type { Explorer } from './explorer.js';
import type { Section } from './html.js';
import { count, counted, percent, printable, ratio, type Table, textTable } from './table.js';
import { breakdownOf, causeCharts, causeTable, fitSentences, reachSentences } from './warm.js';

export function seriesOf(curve: Curve, name: string, isReference = false): Series {
  const order = [...curve.sizes.keys()].sort((a, b) => curve.sizes[a] - curve.sizes[b]);
  const sorted = (values: readonly number[]): number[] => order.map((i) => values[i]);
  const band = curve.lower && curve.upper && { lower: sorted(curve.lower), upper: sorted(curve.upper) };
  return { name, x: sorted(curve.sizes), y: sorted(curve.missRatios), isReference, ...band };
}

export function curveChart(title: string, series: readonly Series[], logX = false, inBytes = false): Chart {
  return {
    kind: 'lines',
    title,
    xLabel: `cache size (${inBytes ? 'bytes' : 'blocks'})`,
    yLabel: 'miss ratio',
    logX,
    series,
  };
}

const observedPoint = (fit: CurveResult['fit']): Explorer['observed'] =>
  fit && { size: fit.currentSize ?? fit.size, missRatio: fit.observedMissRatio };

/** The curves of a result; for objects, a second chart has their byte miss ratios. */
export function resultCharts(title: string, { curves, objects, fit }: CurveResult, logX = false): Chart[] {
  const point = observedPoint(fit);
  const marks = point ? [{ name: 'observed', x: [point.size], y: [point.missRatio], isMark: true }] : [];
  const chart = (shown: readonly Curve[], more: Series[] = []): Chart =>
    curveChart(title, [...shown.map((curve) => seriesOf(curve, curve.policy)), ...more], logX, objects);
  if (!curves[0].byteMissRatios) return [chart(curves, marks)];
  return [chart(curves, marks), { ...chart(curves.map(inBytes)), yLabel: 'byte miss ratio' }];
}

function inBytes(curve: Curve): Curve {
  return { ...curve, missRatios: curve.byteMissRatios ?? [], lower: undefined, upper: undefined };
}

/** The name, and every parameter. */
function fullName({ policy, parameters, method }: Curve): string {
  if (policy !== 'lru' && METHODS.some(({ name, lruOnly }) => lruOnly && name === method)) return `lru (not ${policy})`;
  const settings = Object.entries(parameters).map(([name, value]) => `${name}=${value}`);
  return settings.length > 0 ? `${policy.split(':')[0]} (${settings.join(', ')})` : policy;
}

/** With `most`, a long curve is thinned to about that many rows. */
export function curveTable({ curves, blockSize, objects, warm }: CurveResult, most = Number.POSITIVE_INFINITY): Table {
  const { sizes } = curves[0];
  const step = Math.max(1, Math.ceil(sizes.length / most));
  // A warm curve's band can lie all to one side. Another's longer side is rounded up, so that only an exact point has ±0.
  const band = (lower: number, value: number, upper: number): string =>
    warm
      ? ` (${lower.toFixed(3)} to ${upper.toFixed(3)})`
      : ` ±${(Math.ceil(1000 * Math.max(upper - value, value - lower)) / 1000).toFixed(3)}`;
  const cell = ({ missRatios, lower, upper }: Curve, i: number): string =>
    ratio(missRatios[i]) + (lower && upper ? band(lower[i], missRatios[i], upper[i]) : '');
  return {
    header: [
      ...(objects ? ['bytes', ''] : ['blocks', 'bytes']),
      ...curves.flatMap((curve) => (objects ? [fullName(curve), 'by bytes'] : fullName(curve))),
    ],
    rows: [...sizes.keys()]
      .filter((i) => (sizes.length - 1 - i) % step === 0)
      .map((i) => [
        count(sizes[i]),
        formatBytes(sizes[i] * blockSize),
        ...curves.flatMap((curve) => (objects ? [cell(curve, i), cell(inBytes(curve), i)] : cell(curve, i))),
      ]),
    nameColumns: 0,
  };
}

function answers(
  { policy, method, sizes, leastSize, knees }: AnsweredCurve,
  { blockSize, objects, warm }: CurveResult,
  target?: number,
): string[] {
  const size = (blocks: number): string =>
    `${counted(blocks, objects ? 'byte' : 'block')} (${formatBytes(blocks * blockSize)})`;
  const lines: string[] = [];
  if (leastSize)
    lines.push(
      `${policy} reaches ${target} at ${method === 'exact' ? '' : 'about '}${size(leastSize.size)}${warm?.needs && leastSize.size > warm.reach ? ', at a guess' : ''}`,
    );
  if (leastSize === null)
    lines.push(
      `${policy} does not reach ${target} at any size up to ${size(warm?.needs ? warm.reach : Math.max(...sizes))}`,
    );
  if (knees?.length === 0) lines.push(`${policy} has no knee`);
  return [
    ...lines,
    ...(knees ?? []).map((knee) => `${policy} has a knee at ${size(knee.size)}, miss ratio ${ratio(knee.missRatio)}`),
  ];
}

export function describeCurves({ accesses, footprint, blockSize, curves, objects, warm, fit }: CurveResult): string {
  const method = `method ${curves[0].method}${fit ? ', fitted' : warm ? ', warm' : ''}`;
  if (objects)
    return `${counted(accesses, 'access', 'accesses')} to objects, of ${formatBytes(footprint)} at their peak; ${method}`;
  return `${counted(accesses, 'access', 'accesses')}, ${counted(footprint, 'distinct block')} of ${formatBytes(blockSize)}; ${method}`;
}

const warmSentences = (result: CurveResult): string[] => [
  ...(result.fit ? fitSentences(result, result.fit) : []),
  ...reachSentences(result),
];

export function curvesText(heading: string, result: CurveResult, rows: number, target?: number): string {
  const lines = [...result.curves.flatMap((curve) => answers(curve, result, target)), ...warmSentences(result)];
  return `${printable(heading)}: ${describeCurves(result)}\n${textTable(curveTable(result, rows))}${lines.map((line) => `${line}\n`).join('')}`;
}

export function explorerOf({ curves, blockSize, warm, fit }: CurveResult, logX?: boolean): Explorer {
  const observed = observedPoint(fit);
  const sizes = [...new Set(curves[0].sizes)].sort((a, b) => a - b);
  const order = sizes.map((size) => curves[0].sizes.indexOf(size));
  const sorted = (values: readonly number[]): number[] => order.map((i) => values[i]);
  const shown = curves.map((curve) => ({
    name: curve.policy,
    missRatios: sorted(curve.missRatios),
    byteMissRatios: curve.byteMissRatios && sorted(curve.byteMissRatios),
    lower: curve.lower && sorted(curve.lower),
    upper: curve.upper && sorted(curve.upper),
    knees: findKnees(curve).flatMap(({ size }) => (warm?.needs && size > warm.reach ? [] : size)),
  }));
  return {
    sizes,
    blockSize,
    curves: shown,
    size: sizes.find((size) => observed && size >= observed.size) ?? shown[0].knees.at(-1) ?? sizes[sizes.length >> 1],
    observed,
    reach: warm?.needs && warm.reach,
    shown: shown.map(({ name }) => name),
    logX,
  };
}

/** What the curves say at the size at which the explorer opens. */
function verdict({ sizes, curves, size, blockSize }: Explorer, method: string): string[] {
  const at = sizes.indexOf(size);
  const [first] = curves;
  // Belady needs the future, so it is a bound and not a choice.
  const [best = first] = curves
    .filter(({ name }) => name !== 'belady')
    .toSorted((a, b) => a.missRatios[at] - b.missRatios[at]);
  const [least, usual] = [best.missRatios[at], first.missRatios[at]];
  const place = `At ${formatBytes(size * blockSize)}${first.knees.includes(size) ? `, past which more cache buys ${first.name} much less` : ''}`;
  const misses = `misses ${method === 'exact' ? '' : 'about '}${percent(least)}`;
  const last = sizes.length - 1;
  return [
    least < usual
      ? `${place}, ${best.name} does best: it ${misses}, against ${percent(usual)} under ${first.name}.`
      : `${place}, ${best.name} ${misses}.`,
    ...(at < last ? [`With ${formatBytes(sizes[last] * blockSize)} it misses ${percent(best.missRatios[last])}.`] : []),
  ];
}

/** The curves of one trace; and where `exact` is given, each over the exact one, with its errors. */
export function curveSections(
  trace: string,
  result: CurveResult,
  exact: CurveResult | undefined,
  logX?: boolean,
  target?: number,
): Section[] {
  const explorer = explorerOf(result, logX);
  const targets = result.curves.flatMap((curve) => answers({ ...curve, knees: undefined }, result, target));
  const overview = {
    heading: trace,
    answers: [
      ...targets.map((line) => `${line}.`),
      ...warmSentences(result),
      ...(result.warm ? [] : verdict(explorer, result.curves[0].method)),
    ],
    explorer,
    text: `${[describeCurves(result), ...new Set(result.curves.flatMap((curve) => curve.warning ?? []))].join('. ')}.`,
    table: curveTable(result, 10),
  };
  const misses = result.fit && breakdownOf(result, result.fit);
  if (misses?.observedMissRatio)
    return [overview, { heading: `${trace}: why it missed`, charts: causeCharts(misses), table: causeTable(misses) }];
  if (!exact) return [overview];
  const pairs = result.curves.map((curve, i) => ({ curve, truth: exact.curves[i] }));
  const errors = pairs.map(({ curve, truth }) => ({
    name: curve.policy,
    x: curve.sizes,
    y: curve.missRatios.map((value, i) => Math.abs(value - truth.missRatios[i])),
  }));
  const comparison: Section = {
    heading: `${trace}: against exact replay`,
    table: {
      header: ['policy', 'mean absolute error'],
      rows: pairs.map(({ curve, truth }) => [
        curve.policy,
        ratio(meanAbsoluteError(curve.missRatios, truth.missRatios)),
      ]),
      nameColumns: 1,
    },
    charts: [
      ...pairs.map(({ curve, truth }) =>
        curveChart(curve.policy, [seriesOf(truth, 'exact', true), seriesOf(curve, curve.method)], logX, result.objects),
      ),
      { kind: 'boxes', title: 'Errors over the sizes', xLabel: 'absolute error', yLabel: 'policy', series: errors },
    ],
  };
  return [overview, comparison];
}

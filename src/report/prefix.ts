import type { PrefixCurves } from '../analyse/prefix/curves.js';
import type { PrefixFacts } from '../analyse/prefix/questions.js';
import type { PrefixStats } from '../analyse/prefix/stats.js';
import { wordsFor } from '../analyse/prefix/words.js';
import { formatBytes, formatSeconds } from '../trace/units.js';
import type { Chart } from './chart.js';
import { seriesOf } from './curves.js';
import type { Section } from './html.js';
import { factsText, spreadText, volumesText } from './stats.js';
import { count, counted, percent, printable, ratio, type Table, tableOf, textTable } from './table.js';

export const LEFT_OUT = 'Running requests and generated tokens are left out, and these are hits, not a speed-up.';

function blocksText({ blockTokens, blockSize }: PrefixFacts): string {
  return `${counted(blockTokens, 'token')}${blockSize > 0 ? `, at ${counted(blockSize / blockTokens, 'byte')} a token` : ''}`;
}

export function prefixStatsText(stats: PrefixStats): string {
  const { promptTokens, hitTokens, volumes } = stats;
  const facts = factsText({
    trace: stats.trace,
    format: stats.format,
    requests: count(stats.requests),
    'time span': stats.seconds !== null && formatSeconds(stats.seconds),
    'prompt tokens': count(promptTokens),
    lengths: spreadText(stats.lengths, count),
    'full blocks': `${count(stats.accesses)}, of ${blocksText(stats)}`,
    footprint: wordsFor(stats).size(stats.distinct),
    'most reuse': `${percent(hitTokens / promptTokens)} of prompt tokens (${count(hitTokens)})`,
    'one-hit share': `${percent(stats.oneHitShare)} of blocks`,
    models: volumes.length === 1 ? volumes[0].name : volumes.length > 1 && count(volumes.length),
    'skipped rows': stats.skippedRows > 0 && count(stats.skippedRows),
  });
  return facts + volumesText(volumes, 'model');
}

export function prefixChart(title: string, { curves: [curve], blockTokens }: PrefixCurves, logX?: boolean): Chart {
  const series = seriesOf({ ...curve, sizes: curve.sizes.map((size) => size * blockTokens) }, curve.policy);
  return { kind: 'lines', title, xLabel: 'cache size (tokens)', yLabel: 'miss ratio', logX, series: [series] };
}

/** A long curve is thinned to about `most` rows. */
function curveTable({ curves: [curve], blockTokens, blockSize }: PrefixCurves, most: number): Table {
  const { sizes, missRatios } = curve;
  const step = Math.max(1, Math.ceil(sizes.length / most));
  const rows = [...sizes.keys()].filter((i) => (sizes.length - 1 - i) % step === 0);
  return tableOf(rows, 0, {
    blocks: (i) => count(sizes[i]),
    tokens: (i) => count(sizes[i] * blockTokens),
    bytes: (i) => (blockSize > 0 ? formatBytes(sizes[i] * blockSize) : undefined),
    'miss ratio': (i) => ratio(missRatios[i]),
    reused: (i) => percent(1 - missRatios[i]),
  });
}

function description(result: PrefixCurves): string {
  const { requests, promptTokens, footprint } = result;
  return `${counted(requests, 'prompt')} of ${counted(promptTokens, 'token')}; ${counted(footprint, 'distinct block')} of ${blocksText(result)}; lru by prefix, exact`;
}

function answers(result: PrefixCurves, target: number | undefined): string[] {
  const { leastSize, knees, sizes } = result.curves[0];
  const { size } = wordsFor(result);
  const largest = size(sizes.reduce((a, b) => Math.max(a, b)));
  return [
    ...(leastSize ? [`lru reaches ${target} at ${size(leastSize.size)}`] : []),
    ...(leastSize === null ? [`lru does not reach ${target} at any size up to ${largest}`] : []),
    ...(knees?.length === 0 ? ['lru has no knee'] : []),
    ...(knees ?? []).map((knee) => `lru has a knee at ${size(knee.size)}, miss ratio ${ratio(knee.missRatio)}`),
  ];
}

export function prefixCurvesText(heading: string, result: PrefixCurves, rows: number, target?: number): string {
  const lines = answers(result, target).map((line) => `${line}\n`);
  return `${printable(heading)}: ${description(result)}\n${textTable(curveTable(result, rows))}${lines.join('')}`;
}

export function prefixCurveSection(heading: string, result: PrefixCurves, logX?: boolean, target?: number): Section {
  const { sizes, missRatios } = result.curves[0];
  const best = missRatios.indexOf(missRatios.reduce((a, b) => Math.min(a, b)));
  const most = `With ${wordsFor(result).size(sizes[best])}, ${percent(1 - missRatios[best])} of prompt tokens are reused`;
  return {
    heading,
    answers: [...answers(result, target), most].map((line) => `${line}.`),
    text: `${description(result)}. ${LEFT_OUT}`,
    charts: [prefixChart('Prompt tokens that must be computed', result, logX)],
    table: curveTable(result, 20),
  };
}

// What is said of a warm cache, and of a fit: in advice, and beside curves.

import { CAUSES, type Causes, type Misses } from '../analyse/fit/causes.js';
import type { Fit } from '../analyse/fit/fit.js';
import type { CurveResult } from '../analyse/mrc.js';
import type { Estimate } from '../analyse/warm/long-run.js';
import { formatBytes } from '../trace/units.js';
import type { Chart } from './chart.js';
import { count, counted, percent, type Table, tableOf } from './table.js';

export type Facts = Pick<CurveResult, 'accesses' | 'requestedBytes' | 'blockSize' | 'objects' | 'warm'>;

/** Small ratios keep two digits, and only the whole is 100%. */
export function share(value: number): string {
  if (value >= 0.9995 && value < 1) return 'over 99.9%';
  return value > 0 && value < 0.01 ? `${(100 * value).toPrecision(2)}%` : percent(value);
}

export function sizeText({ blockSize, objects }: Facts, size: number): string {
  return objects ? formatBytes(size) : `${formatBytes(size * blockSize)} (${counted(size, 'block')})`;
}

/** Two of them write their names in lower case. */
export const systemName = (name: string): string =>
  ['nginx', 'memcached'].includes(name) ? name : name[0].toUpperCase() + name.slice(1);

export const sentenceOf = (text: string): string => `${text[0].toUpperCase()}${text.slice(1)}.`;

/** A band wider than this is given first, and its middle only as a guess. */
const WIDE_BAND = 0.1;

export function bandText({ missRatio, lower, upper }: Estimate): string {
  const ends = `${percent(lower)} to ${percent(upper)}`;
  return upper - lower > WIDE_BAND
    ? `anything from ${ends}, at a guess ${percent(missRatio)}`
    : `${percent(missRatio)} (${ends})`;
}

/** What the cache did, and how well the replay agrees. */
export function fitSentences(facts: Facts, fit: Fit, inBytes = false): string[] {
  const { observedMissRatio, size, isSizeFound, currentSize, agreement, doubts } = fit;
  const held = facts.objects ? `${formatBytes(size)} of objects as the log counts them` : counted(size, 'object');
  const holder = currentSize === undefined ? 'It' : `Its ${sizeText(facts, currentSize)}`;
  const ofBytes = inBytes && fit.byBytes ? `, and ${share(fit.byBytes.observedMissRatio)} of their bytes` : '';
  const agrees = `replay agrees with ${share(agreement)} of the outcomes that it can judge`;
  return [
    `The cache missed ${share(observedMissRatio)} of ${counted(facts.accesses, 'read')}${ofBytes}.`,
    isSizeFound
      ? `${holder} ${currentSize === undefined ? 'holds' : 'hold'} about ${held}, and a ${agrees}.`
      : `It holds more than the log can measure${currentSize === undefined ? `, at a guess ${held}` : ''}. A ${agrees}.`,
    ...doubts.map(sentenceOf),
  ];
}

export function reachSentences(facts: Facts): string[] {
  if (!facts.warm?.needs) return [];
  const { size, timesAsLong } = facts.warm.needs;
  const length = timesAsLong === null ? 'a far longer one' : `one about ${timesAsLong} times as long`;
  return [
    `This recording can tell of caches up to ${sizeText(facts, facts.warm.reach)}. For ${sizeText(facts, size)} it is too short: that needs ${length}.`,
  ];
}

export const CAUSE_NAMES: Record<keyof Causes, string> = {
  neverCached: 'never cached',
  expired: 'expired or purged',
  evicted: 'evicted',
  new: 'new to the log',
};

const CURES: Record<keyof Causes, string> = {
  neverCached: 'rules that let them be cached',
  expired: 'longer TTLs, fewer purges',
  evicted: 'more cache',
  new: 'more cache, for those evicted before the log began',
};

/** Misses by cause, of requests or of bytes. `total` is all the reads, or their bytes. */
export interface Breakdown extends Misses {
  readonly unit: 'reads' | 'bytes';
  readonly total: number;
}

export function breakdownOf({ accesses, requestedBytes = 0 }: Facts, fit: Fit, inBytes = false): Breakdown {
  return inBytes && fit.byBytes
    ? { ...fit.byBytes, unit: 'bytes', total: requestedBytes }
    : { ...fit, unit: 'reads', total: accesses };
}

const missesIn = ({ unit }: Breakdown): string => (unit === 'bytes' ? 'missed bytes' : 'misses');

export function causeTable(all: Breakdown): Table {
  return tableOf(CAUSES, 2, {
    'cause of misses': (cause) => CAUSE_NAMES[cause],
    'what helps': (cause) => CURES[cause],
    [`of ${all.unit}`]: (cause) => percent(all[cause]),
    [`of ${missesIn(all)}`]: (cause) => percent(all[cause] / (all.observedMissRatio || 1)),
  });
}

export function groupTable(all: Breakdown): Table {
  return tableOf(all.groups, 2, {
    'costliest groups': (group) => group.name,
    'main cause': (group) => CAUSE_NAMES[CAUSES.reduce((a, b) => (group[b] > group[a] ? b : a))],
    [all.unit]: (group) => (all.unit === 'bytes' ? formatBytes : count)(group.reads),
    'miss ratio': (group) => percent(group.misses / group.reads),
    [`of all ${missesIn(all)}`]: (group) => percent(group.misses / (all.observedMissRatio * all.total)),
  });
}

/** The causes as shares of the reads: of all, and of each costly group's own. */
export function causeCharts(all: Breakdown): Chart[] {
  const short = (name: string): string => (name.length > 28 ? `…${name.slice(-27)}` : name);
  const groups = all.groups.length > 1 ? all.groups : [];
  const bars = [{ ...all, name: `all ${all.unit}`, reads: all.total }, ...groups];
  const series = CAUSES.map((cause) => ({
    name: CAUSE_NAMES[cause],
    x: bars.map((_, i) => i),
    y: bars.map((bar) => (bar[cause] * all.total) / bar.reads),
    notes: bars.map((bar) => short(bar.name)),
  }));
  const xLabel = `share of ${all.unit} that missed`;
  return [{ kind: 'bars', title: 'Misses by cause', xLabel, yLabel: 'group', series }];
}

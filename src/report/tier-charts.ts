import { type Axis, type Frontier, front } from '../analyse/tiers/frontier.js';
import type { Plan, SetUpResult } from '../analyse/tiers/plan.js';
import type { Trial } from '../analyse/tiers/terms.js';
import type { Chart, Series } from './chart.js';
import { PALETTE } from './plot-options.js';
import { totalSize } from './tiers.js';

/** Set-ups that cost this many times the choice would only squeeze the part of the chart that matters. */
const DEAREST = 6;
/** A tier has one colour in every chart. */
const TIER_COLOURS = [PALETTE[0], PALETTE[1], PALETTE[3]];
const COLOURS = { together: '#555555', choice: '#111111', single: PALETTE[6], missed: PALETTE[2] };

const SINGLE = 'best single tier';
const choiceName = ({ result }: Plan): string => (result.searched ? 'the choice' : 'as given');

function costChart(plan: Plan, { together, alone, isEstimated }: Frontier, axis: Axis): Chart {
  const { result, isPriced, words } = plan;
  const { single, blockSize } = result;
  const valueIn = (each: SetUpResult): number => (isPriced ? each.cost : totalSize(result, each));
  const unit = blockSize > 0 ? 2 ** 20 / blockSize : 1;
  const most = Math.max(DEAREST * valueIn(result), single ? 1.2 * valueIn(single) : 0) || Number.POSITIVE_INFINITY;
  const shown = (value: number): number => (isPriced ? value : value / unit);
  const note = (tiers: readonly { name: string; size: number; admit: number }[]): string =>
    tiers
      .map(({ name, size, admit }) => `${name}: ${words.shortSize(size)}${admit > 1 ? `, admit=${admit}` : ''}`)
      .join('\n');
  function line(name: string, all: readonly Trial[], colour: string): Series {
    const trials = front(all, axis)
      .filter(({ value }) => value <= most)
      .reverse();
    const [x, y] = [trials.map((trial) => trial[axis]), trials.map(({ value }) => shown(value))];
    return { name, x, y, notes: trials.map(({ setUp }) => note(setUp)), colour };
  }
  function mark(name: string, each: SetUpResult, colour: string): Series {
    return { name, x: [each[axis]], y: [shown(valueIn(each))], notes: [note(each.tiers)], isMark: true, colour };
  }
  const series = [
    // It often runs along another line, so it is drawn broad and under them.
    alone.length > 0
      ? { ...line('all tiers', together, COLOURS.together), isReference: true }
      : line(result.tiers.length > 1 ? 'all tiers' : result.tiers[0].name, together, COLOURS.together),
    ...alone.map(({ name, trials }, level) => line(`only ${name}`, trials, TIER_COLOURS[level])),
    ...(single ? [mark(SINGLE, single, COLOURS.single)] : []),
    mark(choiceName(plan), result, COLOURS.choice),
  ];
  const figure = axis === 'latency' ? 'mean latency' : 'miss ratio';
  const { target, maxLatency } = plan.options;
  const [other, otherLimit] = axis === 'latency' ? ['miss ratio', target] : ['latency', maxLatency];
  const whatever = otherLimit === undefined ? '' : `, at any ${other}`;
  return {
    kind: 'lines',
    title: `${isPriced ? 'Cost' : 'Size'} against ${figure}${whatever}${isEstimated ? ' (sampled)' : ''}`,
    xLabel: axis === 'latency' ? `${figure} (ms)` : figure,
    yLabel: isPriced ? 'cost a month' : `total size (${words.shortSize(unit).replace(/^1 /, '')})`,
    series: series.filter(({ x }) => x.length > 0),
  };
}

function servedChart(plan: Plan): Chart {
  const { result, words } = plan;
  const setUps = [result, ...(result.single ? [result.single] : [])];
  const part = (name: string, colour: string, of: (each: SetUpResult) => number): Series => ({
    ...{ name, colour, notes: [choiceName(plan), SINGLE] },
    x: [...setUps.keys()],
    y: setUps.map((each) => of(each) / each.accesses),
  });
  return {
    kind: 'bars',
    title: 'Where requests are served',
    xLabel: `share of ${words.accesses}`,
    yLabel: '',
    series: [
      ...result.tiers.map(({ name }, level) =>
        part(name, TIER_COLOURS[level], ({ tiers }) => tiers.find((tier) => tier.name === name)?.hits ?? 0),
      ),
      part('(missed)', COLOURS.missed, ({ misses }) => misses),
    ],
  };
}

export function tierCharts(plan: Plan): Chart[] {
  const frontier = plan.frontier();
  const axes: Axis[] = plan.options.maxLatency === undefined ? ['missRatio'] : ['latency', 'missRatio'];
  return [...axes.map((axis) => costChart(plan, frontier, axis)), servedChart(plan)];
}

import { clamp, sum } from '../../base/statistics.js';
import type { Estimate, LongRun, Measure } from '../warm/long-run.js';
import type { ModelledCache } from './modelled-cache.js';

/** What the log shows of the cache at its own size, for requests or for bytes. */
export interface Anchor {
  readonly missRatio: number;
  /** The share of the reads that are first uses in the log, and hit. */
  readonly firstHits: number;
  /** The share that cannot be told from hits. */
  readonly untold: number;
}

/** A miss ratio as a function of size, in multiples of the cache's own. */
export type CurveByMultiple = (multiple: number) => Estimate;

/** No band is narrower than this to each side. */
const LEAST_DOUBT = 0.002;
/** A cache of twice the size may act as one of 2 to the power of these. */
const POWERS = [0.87, 1.13];
/** The hits on first uses are estimated at other sizes than the cache's own, and may be off by this share. */
const FIRST_USE_DOUBT = 0.25;
/** So small a share of hits on first uses tells little of how full the cache was. */
const FEW_FIRST_HITS = 0.002;

function banded(missRatio: number, below: number, above: number): Estimate {
  const point = clamp(missRatio, 0, 1);
  return {
    missRatio: point,
    lower: Math.max(0, Math.min(point, missRatio - below) - LEAST_DOUBT),
    upper: Math.min(1, Math.max(point, missRatio + above) + LEAST_DOUBT),
  };
}

/** How a model's curve is read. */
interface Reading {
  /** The hits on first uses, as a share of those in a cache that had long had the same load. */
  readonly warmth: number;
  readonly mix: readonly { size: number; weight: number }[];
  /** What is taken for sizes that the log cannot tell of. */
  readonly beyond?: 'least' | 'most';
}

function modelled(model: ModelledCache, measure: Measure, multiple: number, { warmth, mix, beyond }: Reading): number {
  const run = model.runs[measure];
  function at(size: number): number {
    const told = Math.min(size, run.reach);
    const [cold, warm] = [run.coldMissRatio(told), run.missRatio(told)];
    const further = beyond === 'most' || size === told ? warm : beyond === 'least' ? run.floor : run.missRatio(size);
    return cold - warmth * (cold - warm) - (warm - further) + model.renewal(size, measure);
  }
  return sum(mix.map(({ size, weight }) => weight * at(multiple * size)));
}

export interface FoundCurve {
  readonly at: CurveByMultiple;
  /** How far the model had to be moved to pass through the observed miss ratio. */
  readonly shift: number;
  readonly warmth: number;
}

/**
 * For a cache whose size was found. Only the model's changes with size are used; they are added to what was observed.
 * `asked` is the model to answer with, if the lives are to be others than the cache had.
 */
export function foundCurve(
  [model, asked]: readonly ModelledCache[],
  measure: Measure,
  anchor: Anchor,
  size: number,
  mix: Reading['mix'],
): FoundCurve {
  const [cold, warm] = [0, 1].map((warmth) => modelled(model, measure, 1, { warmth, mix }));
  const warmth = clamp((anchor.firstHits + FEW_FIRST_HITS) / (Math.max(0, cold - warm) + FEW_FIRST_HITS), 0, 1.5);
  const usual = { warmth, mix };
  const others: Reading[][] = [
    [Math.min(1, warmth) * (1 - FIRST_USE_DOUBT), Math.max(1, warmth) * (1 + FIRST_USE_DOUBT)].map((each) => ({
      mix,
      warmth: each,
    })),
    [{ warmth, mix: [{ size, weight: 1 }] }],
    (['least', 'most'] as const).map((beyond) => ({ ...usual, beyond })),
  ];
  const change = (multiple: number, reading: Reading): number =>
    modelled(asked, measure, multiple, reading) - modelled(model, measure, 1, reading);
  // A change of lives is the model's word alone.
  const supposed = 0.25 * Math.abs(change(1, usual));
  const least = Math.min(anchor.missRatio, asked.runs[measure].floor);
  function at(multiple: number): Estimate {
    const point = change(multiple, usual);
    const doubts = [
      POWERS.map((power) => change(multiple ** power, usual) - point),
      ...others.map((readings) => readings.map((reading) => change(multiple, reading) - point)),
    ];
    const [below, above] = [-1, 1].map((sign) =>
      sum(doubts.map((own) => Math.max(0, ...own.map((each) => sign * each)))),
    );
    const missRatio = multiple === 0 ? 1 : Math.max(anchor.missRatio + point, least);
    return banded(missRatio, Math.min(below, missRatio - 0.9 * least) + supposed, above + supposed + anchor.untold);
  }
  return { at, warmth, shift: anchor.missRatio - modelled(model, measure, 1, usual) };
}

/** The size past the reach at which the guessed curve comes down to a miss ratio, up to `most`. */
export function guessedSize(run: LongRun, missRatio: number, least: number, most: number): number {
  let [low, high] = [least, most];
  while (high > 1.001 * low) {
    const middle = Math.sqrt(low * high);
    if (run.missRatio(middle) > missRatio) low = middle;
    else high = middle;
  }
  return low;
}

/**
 * For a cache that is larger than the log can tell. Its size is thought to be the middle one of `sizes`, and lies between
 * the others. The curve runs from what the log can tell, through what was observed, on towards what no size cures.
 */
export function outgrownCurve(
  [model, asked]: readonly ModelledCache[],
  measure: Measure,
  anchor: Anchor,
  sizes: readonly [least: number, likely: number, most: number],
): CurveByMultiple {
  const [least, likely, most] = sizes;
  const [run, askedRun] = [model.runs[measure], asked.runs[measure]];
  const reach = Math.max(1, Math.min(run.reach, likely / 1.01));
  const match = guessedSize(run, anchor.missRatio, reach, 1000 * reach);
  // Sizes are stretched so that the model passes through what was observed. Past that, it falls at its own pace.
  const power = Math.log(match / reach) / Math.log(likely / reach);
  const stretched = (size: number): number =>
    size <= reach ? size : size <= likely ? reach * (size / reach) ** power : (match * size) / likely;
  const raw = (own: ModelledCache, size: number): number =>
    own.runs[measure].missRatio(stretched(size)) + own.renewal(size, measure);
  const shift = anchor.missRatio - raw(model, likely);
  const supposed = raw(asked, likely) - raw(model, likely);
  const own = anchor.missRatio + supposed;
  return (multiple) => {
    const [point, doubt] = [raw(asked, multiple * likely) + shift * Math.min(1, multiple), 0.5 * Math.abs(supposed)];
    const end = (size: number, side: 'lower' | 'upper'): number =>
      askedRun.at(multiple * size)[side] + asked.renewal(multiple * size, measure);
    const missRatio = multiple < 1 ? Math.max(own, point) : Math.min(own, point);
    const lower = multiple <= 1 ? Math.max(own, end(most, 'lower')) : end(most, 'lower');
    const upper = multiple >= 1 ? own : end(least, 'upper');
    return banded(multiple === 0 ? 1 : missRatio, missRatio - lower + doubt, upper - missRatio + doubt + anchor.untold);
  };
}

/**
 * For a cache that the model does not explain. The change from its own size may be larger or smaller, and more cache may
 * buy nothing. The misses that seem incurable may not be, so past twice the size the band's low end goes to 0.
 */
export function widened(curve: CurveByMultiple, disagreement: number): CurveByMultiple {
  const own = curve(1).missRatio;
  return (multiple) => {
    const { missRatio, lower, upper } = curve(multiple);
    const more =
      multiple === 0
        ? 0
        : 0.3 * Math.abs(missRatio - own) + 0.3 * disagreement * Math.min(1, Math.abs(Math.log2(multiple)));
    return {
      missRatio,
      lower: Math.max(0, lower - more) * Math.min(1, 2 / multiple),
      upper: Math.min(1, Math.max(upper + more, own)),
    };
  };
}

/** For a cache that seems to have `room` times what it uses. The band allows that it is full, and that it has any room. */
export function levelled(curve: CurveByMultiple, room: number): CurveByMultiple {
  const own = curve(1);
  return (multiple) => {
    const full = curve(multiple);
    const { missRatio } = curve(Math.min(1, multiple * room));
    return { missRatio, lower: Math.min(own.lower, full.lower), upper: Math.max(own.upper, full.upper) };
  };
}

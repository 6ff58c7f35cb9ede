// A small sample can be off in the same way over a wide range of sizes, as when one popular key holds up a whole queue
// and the sample lacks it. No feature shows that. So a few sizes are checked by replaying all that is held, and what the
// estimate missed there is added to the sizes in between.
import { maximum, sum } from '../base/statistics.js';
import type { Prediction } from './predict.js';

/** A stretch between two checks gets another if it adds this much to the curve's likely error, or has a point this unsure. */
const [MOST_ADDED, MOST_AT_A_POINT] = [0.0014, 0.014];
/** The likely error between two checks has parts of: the network's own, the change between their corrections, and the larger one. */
const [OF_EXPECTED, OF_CHANGE, OF_LARGER] = [0.45, 0.22, 0.13];

/** Where the gap to LRU bends, there may be a cliff that the sample has in the wrong place. This much of a bend is error. */
const OF_BEND = 0.5;
/** A correction reaches a neighbour in full only if that one is at least this share as unsure as the checked point. */
const LIKE_ERROR = 2 / 3;

/** The checks of one curve. Points are positions in the prediction. */
export class Checks {
  readonly result: Prediction;
  private readonly done = new Set<number>();
  private readonly expected: number[];

  /** `points` are those that are in doubt, in order of size. `base` is LRU's curve. */
  constructor(
    private readonly estimate: Prediction,
    base: ArrayLike<number>,
    private readonly points: readonly number[],
  ) {
    this.result = { missRatios: [...estimate.missRatios], errors: [...estimate.errors] };
    this.expected = [...estimate.errors];
    const gaps = points.map((point) => estimate.missRatios[point] - base[point]);
    const bendAt = (k: number): number => Math.abs(gaps[k] - (gaps[k - 1] + gaps[k + 1]) / 2) || 0;
    for (const [k, point] of points.entries()) this.expected[point] += OF_BEND * maximum([k - 1, k, k + 1].map(bendAt));
  }

  /** Both ends and the middle, whatever the network expects. */
  first(): number[] {
    const { points } = this;
    return points.filter((_, k) => k === 0 || k === points.length >> 1 || k === points.length - 1);
  }

  /** Takes what was found at some points, and gives those to check next. */
  add(checked: readonly number[], found: Prediction): number[] {
    const { points, result, done } = this;
    for (const [k, point] of checked.entries()) {
      done.add(point);
      result.missRatios[point] = found.missRatios[k];
      result.errors[point] = found.errors[k];
    }
    const ends = [...points.keys()].filter((k) => done.has(points[k]));
    return ends.slice(1).flatMap((end, i) => this.fill(points.slice(ends[i], end + 1)));
  }

  /** Corrects a stretch whose two ends are checked. If it needs another check, gives an unsure point near its middle. */
  private fill(stretch: readonly number[]): number[] {
    const { estimate, expected, result } = this;
    const [from, to] = [stretch[0], stretch[stretch.length - 1]];
    const [low, high] = [from, to].map((end) => result.missRatios[end] - estimate.missRatios[end]);
    const unforeseen = OF_CHANGE * Math.abs(high - low) + OF_LARGER * Math.max(Math.abs(low), Math.abs(high));
    const inner = stretch.slice(1, -1);
    const errors = inner.map((point) => OF_EXPECTED * expected[point] + unforeseen);
    const worths = inner.map((point, k) => {
      const share = (k + 1) / (inner.length + 1);
      const reach = (end: number): number => Math.min(1, expected[point] / (LIKE_ERROR * expected[end]));
      result.missRatios[point] =
        estimate.missRatios[point] + (1 - share) * low * reach(from) + share * high * reach(to);
      // In a long trace the checks too are of a sample, and no further one takes their error away.
      result.errors[point] = Math.hypot(errors[k], (1 - share) * result.errors[from] + share * result.errors[to]);
      return errors[k] * Math.sqrt(share * (1 - share));
    });
    const isSettled = sum(errors) <= MOST_ADDED * this.points.length && errors.every((each) => each <= MOST_AT_A_POINT);
    return isSettled ? [] : [inner[worths.indexOf(maximum(worths))]];
  }
}

import { mean, quantile, sum, weightedMean } from '../../base/statistics.js';
import type { Policy } from '../../cache/policy.js';
import { type Curve, meanAbsoluteError } from '../../curve/curve.js';
import { exact } from '../../curve/methods/exact.js';
import { planSizes, type SizeOptions } from '../../curve/sizes.js';
import type { AccessList } from '../../trace/batch.js';
import { footprintOf } from '../../trace/load.js';
import { factoryOf } from '../methods.js';
import type { Contender } from './contenders.js';
import { peakBytes, timedCurve } from './measure.js';

/** What `lpca eval --json` prints: how one method did on one policy, over the windows of one trace. */
export interface EvalRow {
  trace: string;
  policy: string;
  method: string;
  /** The mean, median and 90th percentile of the windows' mean absolute errors. The mean is weighted by accesses. */
  mae: number;
  medianMae: number;
  p90Mae: number;
  /** For all the windows. */
  seconds: number;
  /** For the first window. */
  peakBytes: number;
  windowMaes: number[];
  windowAccesses: number[];
  /** For objects: the same for byte miss ratios. */
  byteMae?: number;
  windowByteMaes?: number[];
  /** For a learned curve: the share of the exact points that lie in its band, and how many windows had a warning. */
  bandCoverage?: number;
  warnings?: number;
  /** And the share of its points that are no estimates, as the whole window was replayed or everything fits. */
  exactShare?: number;
  /** Under a protocol: the traces that the model was trained on. */
  trainedOn?: string[];
}

export interface Evaluated extends EvalRow {
  /** The first window's curves, for pictures. */
  readonly sample: { readonly estimate: Curve; readonly exact: Curve };
}

export interface Comparison {
  readonly contenders: readonly Contender[];
  readonly policies: readonly Policy[];
  /** Without a range, sizes go up to half of each window's footprint. */
  readonly sizes: SizeOptions;
  readonly blockBytes: number;
}

/** The models work in float32. */
const ROUNDING = 1e-7;

function coverage({ lower, upper }: Curve, truth: Curve): number {
  const isInside = (value: number, i: number): boolean =>
    lower !== undefined && upper !== undefined && value >= lower[i] - ROUNDING && value <= upper[i] + ROUNDING;
  return truth.missRatios.filter(isInside).length / truth.missRatios.length;
}

/** Compares each contender with exact replay, window by window. */
export async function* evaluateWindows(
  trace: string,
  windows: readonly AccessList[],
  { contenders, policies, sizes, blockBytes }: Comparison,
): AsyncGenerator<Evaluated> {
  const objects = windows[0].bytes !== undefined;
  const plan = planSizes(sizes, objects ? 1 : blockBytes);
  const sizesOf = windows.map((window) => plan.resolve(footprintOf(window) / 2));
  const windowAccesses = windows.map(({ ids, bytes }) => bytes?.filter((size) => size > 0).length ?? ids.length);
  const overall = (values: readonly number[]): number => weightedMean(values, windowAccesses);
  const createExact = await factoryOf(exact, { threads: 1 });
  for (const policy of policies) {
    const jobs = sizesOf.map((each) => ({ policies: [policy], sizes: each, objects }));
    async function runAll(create: Contender['create']): Promise<{ curve: Curve; seconds: number }[]> {
      // One run first, so that loading, compiling and first touching its memory are charged to no method.
      await timedCurve(create, { ...jobs[0], sizes: jobs[0].sizes.slice(0, 1) }, windows[0]);
      const runs = [];
      for (const [i, window] of windows.entries()) runs.push(await timedCurve(create, jobs[i], window));
      return runs;
    }
    const truths = await runAll(createExact);
    for (const { name, create } of contenders.filter(
      (contender) => contender.serves(policy.label) && (contender.doesObjects || !objects),
    )) {
      const runs = name === exact.name ? truths : await runAll(create);
      const windowMaes = runs.map(({ curve }, i) => meanAbsoluteError(curve.missRatios, truths[i].curve.missRatios));
      const windowByteMaes = objects
        ? runs.map(({ curve }, i) =>
            meanAbsoluteError(curve.byteMissRatios ?? [], truths[i].curve.byteMissRatios ?? []),
          )
        : undefined;
      const learned = runs[0].curve.lower && {
        bandCoverage: overall(runs.map(({ curve }, i) => coverage(curve, truths[i].curve))),
        exactShare: overall(
          runs.map(({ curve }) => mean(curve.sizes.map((_, i) => Number(curve.lower?.[i] === curve.upper?.[i])))),
        ),
        warnings: runs.filter(({ curve }) => curve.warning).length,
      };
      yield {
        trace,
        policy: policy.label,
        method: name,
        mae: overall(windowMaes),
        medianMae: quantile(windowMaes, 0.5),
        p90Mae: quantile(windowMaes, 0.9),
        seconds: sum(runs.map((run) => run.seconds)),
        peakBytes: await peakBytes(create, jobs[0], windows[0]),
        windowMaes,
        windowAccesses,
        byteMae: windowByteMaes && overall(windowByteMaes),
        windowByteMaes,
        ...learned,
        sample: { estimate: runs[0].curve, exact: truths[0].curve },
      };
    }
  }
}

import { checkRange } from '../base/errors.js';
import { maximum } from '../base/statistics.js';
import { parsePolicies } from '../cache/registry.js';
import type { Curve } from '../curve/curve.js';
import { type Estimator, estimateFrom, type MethodOptions } from '../curve/estimator.js';
import { recyclable } from '../curve/exact/key-stack.js';
import { refuseEmpty } from '../curve/sampling/sample-size.js';
import { planSizes, type SizeOptions, type SizePlan } from '../curve/sizes.js';
import type { Trace } from '../trace/trace.js';
import type { Span } from '../trace/units.js';
import { type CountingOptions, countedAccesses, nothingCounted } from './counting.js';
import { canFit, type Fit } from './fit/fit.js';
import { prepareMethod } from './methods.js';
import { type CurvePoint, findKnees, leastSizeFor } from './questions.js';
import { warmCurves } from './warm/curves.js';
import { openWarm, startOf, WARM_OPTIONS, type WarmOptions } from './warm/open.js';
import type { Reach } from './warm/warm-cache.js';

export { countedAccesses, nothingCounted };

export interface CurveOptions extends SizeOptions, MethodOptions, CountingOptions, WarmOptions {
  /** Such as `['arc', '2q:in=0.1']`; LRU unless given. */
  policies?: readonly string[];
  /** `exact` unless given. */
  method?: string;
  /** Asks for the least size at which each curve reaches this miss ratio. */
  target?: number;
  /** Asks for each curve's knees. */
  knees?: boolean;
}

/** The library warns of any other. */
export const CURVE_OPTIONS: Record<keyof CurveOptions, true> = {
  ...{ policies: true, method: true, warmup: true, readHits: true, target: true, knees: true },
  ...{ sizes: true, maxSize: true, minSize: true, points: true, log: true },
  ...{ rate: true, maxKeys: true, minMiniature: true, seed: true, model: true, threads: true, onNotice: true },
  ...WARM_OPTIONS,
};

export interface AnsweredCurve extends Curve {
  /** With `target`: null if no size of the curve reaches it. */
  leastSize?: CurvePoint | null;
  knees?: CurvePoint[];
}

export interface CurveResult {
  /** The accesses that were counted: all of them, but for a warm-up or `readHits`. */
  accesses: number;
  /** Distinct blocks, or for objects the peak of live bytes; an estimate where the method samples. */
  footprint: number;
  /** The bytes in a block; 1 for objects. */
  blockSize: number;
  /** For objects, with the bytes of the accesses that were counted. */
  objects?: true;
  requestedBytes?: number;
  curves: AnsweredCurve[];
  /** With `warm` or `fit`. */
  warm?: Reach;
  fit?: Fit;
}

/** The same trace, whose reader remembers objects only for as long as an estimator follows them. */
export function readFor(trace: Trace, estimator: () => Estimator | undefined): Trace {
  return trace.objects ? { ...trace, objects: { ...trace.objects, sample: () => estimator()?.followed } } : trace;
}

function noticeOutcomes(trace: Trace, { fit, onNotice }: CurveOptions, subject: string): void {
  if (fit !== undefined || !canFit(trace)) return;
  onNotice?.(`${trace.name}: these curves are for ${subject}; --fit goes by what the log shows that the cache did`);
}

/** Prepares the method once. The function that it returns gives a trace's curves, a window at a time. */
export async function curveMaker(
  options: CurveOptions,
): Promise<(trace: Trace, window?: Span) => AsyncGenerator<CurveResult>> {
  const policies = parsePolicies(options.policies ?? ['lru']);
  const method = options.method ?? 'exact';
  const create = await prepareMethod(method, options);
  const start = startOf(options);
  const target = options.target === undefined ? undefined : checkRange('--target', options.target, 0, 1);
  // A model that lacks a policy should say so before a long trace is read, or an endless one waited for.
  create({ policies, sizes: [1] });

  async function questioned(curves: AnsweredCurve[], at: (sizes: number[]) => Promise<Curve[]>): Promise<void> {
    for (const [i, curve] of curves.entries()) {
      const probe = async (more: number[]): Promise<number[]> => (await at(more))[i].missRatios;
      if (target !== undefined) curve.leastSize = await leastSizeFor(curve, target, probe);
      if (options.knees) curve.knees = findKnees(curve);
    }
  }

  async function answerWarm(trace: Trace, plan: SizePlan): Promise<CurveResult> {
    const cache = await openWarm(trace, options, plan.resolve);
    const sizes = plan.resolve(cache.largestOfNote);
    const at = (own: readonly number[]): Promise<Curve[]> => warmCurves(cache, policies, own, [method, create]);
    const curves = await at(sizes);
    await questioned(curves, at);
    return { ...cache.facts(trace, maximum(sizes)), curves };
  }

  async function answer(estimator: Estimator, sizes: readonly number[], trace: Trace): Promise<CurveResult> {
    const curves = await estimateFrom(estimator, sizes);
    refuseEmpty(trace.name, estimator.sample?.(sizes));
    await questioned(curves, (more) => estimateFrom(estimator, more));
    const { accesses, requestedBytes } = estimator;
    const ofObjects = trace.objects && { objects: true as const, requestedBytes };
    return {
      accesses,
      footprint: Math.round(estimator.footprint()),
      blockSize: trace.blockBytes,
      ...ofObjects,
      curves,
    };
  }

  return async function* (trace, window) {
    const plan = planSizes(options, trace.blockBytes);
    if (!window && (start === 'warm' || start === 'fitted')) {
      if (start === 'warm') noticeOutcomes(trace, options, 'caches that store everything');
      yield await answerWarm(trace, plan);
      return;
    }
    if (!window) noticeOutcomes(trace, options, 'caches that start empty and store everything');
    let estimator: Estimator | undefined;
    let recycle: (() => void) | undefined;
    let isOpen = false;
    for await (const batch of countedAccesses(
      readFor(trace, () => estimator),
      options,
      window,
    )) {
      if (!estimator || !isOpen)
        [estimator, recycle] = recyclable(() =>
          create({ policies, sizes: plan.known, sizesFor: plan.resolve, objects: trace.objects !== undefined }),
        );
      isOpen = true;
      estimator.add(batch);
      if (!batch.endsWindow || !window) continue;
      yield await answer(estimator, plan.resolve(estimator.footprint()), trace);
      recycle?.();
      isOpen = false;
    }
    if (window) return;
    if (!estimator?.accesses) throw nothingCounted(trace, options);
    yield await answer(estimator, plan.resolve(estimator.footprint()), trace);
  };
}

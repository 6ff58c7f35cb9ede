import { checkRange, InputError } from '../base/errors.js';
import { parsePolicies } from '../cache/registry.js';
import type { Curve } from '../curve/curve.js';
import { type Estimator, estimateFrom, type MethodOptions } from '../curve/estimator.js';
import { recyclable } from '../curve/exact/key-stack.js';
import { refuseEmpty } from '../curve/sampling/sample-size.js';
import { planSizes, type SizeOptions } from '../curve/sizes.js';
import { accessesOf } from '../trace/accesses.js';
import type { AccessBatch } from '../trace/batch.js';
import { requireOps, type Trace } from '../trace/trace.js';
import { parseSpan, type Span } from '../trace/units.js';
import { prepareMethod } from './methods.js';
import { type CurvePoint, findKnees, leastSizeFor } from './questions.js';

export interface CurveOptions extends SizeOptions, MethodOptions {
  /** Such as `['arc', '2q:in=0.1']`; LRU unless given. */
  policies?: readonly string[];
  /** `exact` unless given. */
  method?: string;
  /** Fills the cache over this much of the trace before counting: accesses, `'1000req'` or `'10min'`. */
  warmup?: number | string;
  /** Writes move the cache, but only reads are counted. */
  readHits?: boolean;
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
}

/** The accesses of a trace, with those marked that are not to be counted. A warm-up is a first window of its own length. */
export async function* countedAccesses(
  trace: Trace,
  options: Pick<CurveOptions, 'warmup' | 'readHits'>,
  window?: Span,
): AsyncGenerator<AccessBatch> {
  if (options.readHits) requireOps(trace, '--read-hits');
  const warmup = options.warmup === undefined ? undefined : parseSpan(options.warmup);
  let warming = !window && warmup !== undefined && warmup.amount > 0;
  for await (const batch of accessesOf(trace, warming ? warmup : window)) {
    if (warming) batch.ignoreAll();
    else if (options.readHits) batch.ignoreWrites();
    yield batch;
    if (batch.endsWindow) warming = false;
  }
}

/** The same trace, whose reader remembers objects only for as long as an estimator follows them. */
export function readFor(trace: Trace, estimator: () => Estimator | undefined): Trace {
  return trace.objects ? { ...trace, objects: { ...trace.objects, sample: () => estimator()?.followed } } : trace;
}

export function nothingCounted({ name }: Trace, { readHits }: Pick<CurveOptions, 'readHits'>): InputError {
  return new InputError(
    `${name}: ${readHits ? 'it has no reads to count' : 'the warm-up takes all of it; give a shorter --warmup'}`,
  );
}

/** Prepares the method once. The function that it returns gives a trace's curves, a window at a time. */
export async function curveMaker(
  options: CurveOptions,
): Promise<(trace: Trace, window?: Span) => AsyncGenerator<CurveResult>> {
  const policies = parsePolicies(options.policies ?? ['lru']);
  const create = await prepareMethod(options.method ?? 'exact', options);
  const target = options.target === undefined ? undefined : checkRange('--target', options.target, 0, 1);
  // A model that lacks a policy should say so before a long trace is read, or an endless one waited for.
  create({ policies, sizes: [1] });

  async function answer(estimator: Estimator, sizes: readonly number[], trace: Trace): Promise<CurveResult> {
    const curves: AnsweredCurve[] = await estimateFrom(estimator, sizes);
    refuseEmpty(trace.name, estimator.sample?.(sizes));
    for (const [i, curve] of curves.entries()) {
      const probe = async (more: number[]): Promise<number[]> => (await estimateFrom(estimator, more))[i].missRatios;
      if (target !== undefined) curve.leastSize = await leastSizeFor(curve, target, probe);
      if (options.knees) curve.knees = findKnees(curve);
    }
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

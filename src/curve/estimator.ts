import type { Notify } from '../base/errors.js';
import type { Policy } from '../cache/policy.js';
import type { AccessBatch } from '../trace/batch.js';
import type { FollowedKeys } from '../trace/trace.js';
import type { Curve } from './curve.js';
import type { Sample } from './sampling/sample-size.js';

export const SHIPPED_MODELS: readonly string[] = ['residual', 'residual-1', 'paper'];

/** The settings of the curve methods. Each method reads those that concern it. */
export interface MethodOptions {
  /** The share of keys to sample, above 0 and up to 1. */
  rate?: number;
  /** Bounds memory: the rate falls so that no more keys than this are tracked. */
  maxKeys?: number;
  /** For `minisim` and `anchored`: small sizes are sampled more densely, so that no miniature cache is below this. */
  minMiniature?: number;
  /** Chooses the sample. */
  seed?: number;
  /** For `learned`: a model's folder, or `residual`, `residual-1` or `paper` for one that is shipped. */
  model?: string;
  /** Worker threads for replay; one for each core unless given. */
  threads?: number;
  onNotice?: Notify;
}

/** What one estimator is for. */
export interface Job {
  readonly policies: readonly Policy[];
  /** The sizes that will be asked for, if known. Methods then keep only what those need. */
  readonly sizes?: readonly number[];
  /** Otherwise, the sizes that a footprint will lead to. The least of them never falls as the footprint grows. */
  readonly sizesFor?: (footprint: number) => readonly number[];
  /** For a loop, which estimates again and again at the same `sizes` as accesses keep coming. */
  readonly continuous?: boolean;
  /** Whether the accesses are to objects, so that sizes are bytes. */
  readonly objects?: boolean;
  /** What an object weighs while its size is unknown; 1 byte unless given. */
  readonly usualBytes?: () => number;
}

/** Takes a stream of accesses, and tells their curves. */
export interface Estimator {
  /** Accesses counted so far, less what has faded. */
  readonly accesses: number;
  /** For objects: their bytes. */
  readonly requestedBytes?: number;
  /** For a sample of objects in bounded memory: the keys in it. */
  readonly followed?: FollowedKeys;
  add(batch: AccessBatch): void;
  /** Distinct blocks so far, or the peak of live bytes; an estimate, if they are sampled. */
  footprint(): number;
  /** Scales the counts so far, so that later accesses weigh more. What is cached stays. Needs a continuous job. */
  fade(factor: number): void;
  /** A curve for each policy of the job. */
  estimate(sizes: readonly number[]): Curve[];
  /** The same, followed by LRU's curve where that is another and comes free. */
  estimateWithLru?(sizes: readonly number[]): Curve[];
  /** For a method that can be asked at any size for nothing: those up to `most` that trace its curve. */
  breakpoints?(most: number): number[];
  /** What the estimate at these sizes rested on, if that was a sample. */
  sample?(sizes: readonly number[]): Sample | undefined;
  /** The same, where other threads or a native runtime can help. */
  estimateAsync?(sizes: readonly number[]): Promise<Curve[]>;
}

export type EstimatorFactory = (job: Job) => Estimator;

export interface Method {
  readonly name: string;
  readonly description: string;
  /** Whether it returns LRU's curve whatever the policy. */
  readonly lruOnly?: boolean;
  /** Whether each size costs it a cache of its own, for any policy but LRU. */
  readonly replays?: boolean;
  /** The options that have an effect on it. */
  readonly reads: readonly (keyof MethodOptions)[];
  /** Loads what all its estimators share. */
  prepare(options: MethodOptions): EstimatorFactory | Promise<EstimatorFactory>;
  /** The same for objects, if it can do them. */
  prepareObjects?(options: MethodOptions): EstimatorFactory | Promise<EstimatorFactory>;
}

export async function estimateFrom(estimator: Estimator, sizes: readonly number[]): Promise<Curve[]> {
  return estimator.estimateAsync?.(sizes) ?? estimator.estimate(sizes);
}

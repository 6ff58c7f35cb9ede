import { setImmediate } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import type { Curve } from '../../curve/curve.js';
import { type EstimatorFactory, estimateFrom, type Job } from '../../curve/estimator.js';
import { dropSpareStacks, recyclable } from '../../curve/exact/key-stack.js';
import type { AccessList } from '../../trace/batch.js';
import { batchesOf } from '../../trace/load.js';

/** One curve of a window, timed from its keys on: numbering them is part of every method's work. */
export async function timedCurve(
  create: EstimatorFactory,
  job: Job & { sizes: readonly number[] },
  window: AccessList,
): Promise<{ curve: Curve; seconds: number }> {
  let milliseconds = 0;
  function timed<T>(work: () => T): T {
    milliseconds -= performance.now();
    const result = work();
    milliseconds += performance.now();
    return result;
  }
  const [estimator, recycle] = timed(() => recyclable(() => create(job)));
  for (const batch of batchesOf(window)) timed(() => estimator.add(batch));
  const start = performance.now();
  const [curve] = await estimateFrom(estimator, job.sizes);
  recycle();
  return { curve, seconds: (milliseconds + performance.now() - start) / 1000 };
}

let collect: (() => void) | undefined;

function liveBytes(): number {
  if (!collect) {
    setFlagsFromString('--expose-gc');
    collect = runInNewContext('gc') as () => void;
  }
  // Buffers are freed in the background after one collection, and the next waits for that.
  collect();
  collect();
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}

/** The memory that a method holds once it has made its curve, which is when its tables are at their largest. */
export async function peakBytes(
  create: EstimatorFactory,
  job: Job & { sizes: readonly number[] },
  window: AccessList,
): Promise<number> {
  // Caches and kernels that are kept weakly for reuse can go only once the task that used them has ended.
  dropSpareStacks();
  await setImmediate();
  const before = liveBytes();
  const estimator = create(job);
  for (const batch of batchesOf(window)) estimator.add(batch);
  estimator.estimate(job.sizes);
  const after = liveBytes();
  // Using the estimator here keeps it alive through the collection.
  return estimator.accesses > 0 ? Math.max(0, after - before) : 0;
}

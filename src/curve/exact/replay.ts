import { checkMemory, fitsInMemory } from '../../base/memory.js';
import { runInPool } from '../../base/pool.js';
import { reportWork } from '../../base/progress.js';
import { belady } from '../../cache/policies/belady.js';
import { lru } from '../../cache/policies/lru.js';
import { type Policy, replay } from '../../cache/policy.js';
import { createCache, createDriver, isBuiltIn } from '../../cache/registry.js';
import { blockKernel } from './block-kernels.js';
import { stackMisses } from './byte-stack.js';
import { driverKernel } from './driver-kernel.js';
import { objectKernel } from './object-kernels.js';
import { optimalMisses } from './optimal-misses.js';
import { type Kernel, type MissCount, ofBlocks, type Recording, replayObjects } from './recording.js';

export interface ReplayTask {
  readonly recording: Recording;
  readonly policy: string;
  readonly sizes: readonly number[];
}

/** Below this many cache operations, starting threads costs more than it saves. */
const WORTH_THREADS = 6e7;
/** A long replay goes in this many steps, so that its progress can be told. */
const STEPS = 8;
/** `optimalMisses` takes this much for each access. A longer trace, or one that it would not fit, is replayed at each size. */
const GAP_BYTES = 64;
const MOST_GAPS = 2 ** 24;

/** The one choice of how to replay: the tuned kernels for plain traces, and otherwise the general path. */
function kernelFor(policy: Policy, recording: Recording): Kernel | undefined {
  return (
    (recording.bytes || recording.weights ? undefined : blockKernel(policy, recording)) ??
    objectKernel(policy, recording) ??
    driverKernel(policy, recording)
  );
}

/** A way to find the misses at many sizes together, and the number of replays that it costs as much as. */
function togetherFor(
  recording: Recording,
  policy: Policy,
): { misses(recording: Recording, sizes: readonly number[]): MissCount[]; replays: number } | undefined {
  const [{ accesses, bytes, weights }, { definition }] = [recording, policy];
  const tuned = definition === lru && objectKernel(policy, recording, 'stack');
  if (tuned) return { misses: (_, sizes) => tuned.misses(sizes), replays: 5 };
  if (definition === lru) return { misses: stackMisses, replays: bytes ? 8 : 12 };
  const isOptimum = definition === belady && !bytes && !weights && accesses.length <= MOST_GAPS;
  return isOptimum && fitsInMemory(GAP_BYTES * accesses.length) ? { misses: optimalMisses, replays: 20 } : undefined;
}

/** The misses that are known without a replay of their own, by size. */
function knownMisses(recording: Recording, policy: Policy, sizes: readonly number[]): Map<number, MissCount> {
  const { ampleSize, largest } = recording;
  const known = new Map<number, MissCount>([[0, recording.counted]]);
  for (const size of sizes)
    if (size >= ampleSize && policy.definition.evictsOnlyWhenFull) known.set(size, recording.unavoidable);
  const together = togetherFor(recording, policy);
  const left = sizes.filter((size) => size >= largest && !known.has(size));
  if (together && left.length > together.replays)
    for (const [i, count] of together.misses(recording, left).entries()) known.set(left[i], count);
  return known;
}

/** Replays at each size, from a cold cache. */
export function replayEach(recording: Recording, policy: Policy, sizes: readonly number[]): MissCount[] {
  const { accesses, footprint, bytes, scales, weights } = recording;
  const { definition } = policy;
  if (sizes.length === 0) return [];
  const kernel = kernelFor(policy, recording);
  if (kernel) return kernel.misses(sizes);
  if (bytes) {
    const objects = scales && { scaleOf: (id: number) => scales[id] };
    return sizes.map((size) => replayObjects(createDriver(policy, size, objects), recording));
  }
  if ('replay' in definition) {
    checkMemory(4 * (accesses.length + footprint));
    return definition.replay(accesses, footprint, sizes, weights?.[0]).map(ofBlocks);
  }
  return sizes.map((size) => {
    const cache = createCache(policy, size);
    return ofBlocks(
      weights
        ? accesses.reduce((misses, id, i) => (cache.access(id) ? misses : misses + weights[0][i]), 0)
        : replay(cache, accesses),
    );
  });
}

function remaining(sizes: readonly number[], known: Map<number, MissCount>): number[] {
  return [...new Set(sizes)].filter((size) => !known.has(size));
}

function joined(sizes: readonly number[], known: Map<number, MissCount>, replayed: MissCount[]): MissCount[] {
  for (const [i, size] of remaining(sizes, known).entries()) known.set(size, replayed[i]);
  return sizes.map((size) => known.get(size) as MissCount);
}

/** The exact misses of a policy at each size, from a cold cache. */
export function replayMisses(recording: Recording, policy: Policy, sizes: readonly number[]): MissCount[] {
  const known = knownMisses(recording, policy, sizes);
  return joined(sizes, known, replayEach(recording, policy, remaining(sizes, known)));
}

function inSharedMemory<T extends Int32Array | Float64Array>(array: T): T {
  checkMemory(array.byteLength);
  const copy = new (array.constructor as new (buffer: SharedArrayBuffer) => T)(new SharedArrayBuffer(array.byteLength));
  copy.set(array);
  return copy;
}

/** `replayMisses` for each policy, with the sizes dealt out to worker threads if there is enough work. */
export async function replayOnThreads(
  recording: Recording,
  policies: readonly Policy[],
  sizes: readonly number[],
  threads: number,
): Promise<MissCount[][]> {
  const { accesses, bytes } = recording;
  const results: MissCount[][] = [];
  let shared: Recording | undefined;
  for (const policy of policies) {
    const known = knownMisses(recording, policy, sizes);
    const replayed = remaining(sizes, known);
    const { lanes = 1, passCost = 1 } = kernelFor(policy, recording) ?? {};
    const passes = Math.ceil(replayed.length / lanes);
    const isShort = passes * passCost * accesses.length < WORTH_THREADS;
    const report = (done: number, total: number): void => reportWork(`replaying ${policy.label}`, done, total);
    report(0, replayed.length);
    // The threads share one copy of the accesses, and each has about as much again of its own.
    const isRoomy = fitsInMemory(2 * (1 + threads) * accesses.byteLength);
    if (threads === 1 || passes === 1 || isShort || !isBuiltIn(policy) || !isRoomy) {
      const step = isShort ? sizes.length : lanes * Math.ceil(passes / STEPS);
      const counts: MissCount[] = [];
      for (; counts.length < replayed.length; report(counts.length, replayed.length))
        counts.push(...replayEach(recording, policy, replayed.slice(counts.length, counts.length + step)));
      results.push(joined(sizes, known, counts));
      continue;
    }
    shared ??= { ...recording, accesses: inSharedMemory(accesses), bytes: bytes && inSharedMemory(bytes) };
    const step = lanes * Math.ceil(passes / Math.max(STEPS, 2 * threads));
    const tasks: ReplayTask[] = [];
    for (let first = 0; first < replayed.length; first += step) {
      tasks.push({ recording: shared, policy: policy.label, sizes: replayed.slice(first, first + step) });
    }
    let done = 0;
    const counts = await runInPool<ReplayTask, MissCount[]>('dist/curve/exact/replay-worker.js', tasks, threads, () =>
      report(++done, tasks.length),
    );
    results.push(joined(sizes, known, counts.flat()));
  }
  return results;
}

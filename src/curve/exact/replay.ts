import { checkMemory } from '../../base/memory.js';
import { runInPool } from '../../base/pool.js';
import { type Cache, type Policy, replay } from '../../cache/policy.js';
import { createCache, isBuiltIn } from '../../cache/registry.js';
import { weightOf } from '../../trace/recorded.js';
import { kernelFor } from './kernels.js';

/** Accesses kept for replay, with ids in order of first use. */
export interface Recording {
  readonly accesses: Int32Array;
  readonly footprint: number;
  /** The first uses that are counted. */
  readonly coldMisses: number;
}

export interface ReplayTask {
  readonly recording: Recording;
  readonly policy: string;
  readonly sizes: readonly number[];
}

/** Below this many cache operations, starting threads costs more than it saves. */
const WORTH_THREADS = 6e7;

/** The sizes that need a replay of their own. */
function sizesToReplay({ footprint }: Recording, policy: Policy, sizes: readonly number[]): number[] {
  return [...new Set(sizes)].filter((size) => size > 0 && (size < footprint || !policy.definition.evictsOnlyWhenFull));
}

function spread(recording: Recording, sizes: readonly number[], replayed: number[], misses: number[]): number[] {
  const bySize = new Map(replayed.map((size, i) => [size, misses[i]]));
  if (sizes.includes(0))
    bySize.set(
      0,
      recording.accesses.reduce((counted, access) => counted + weightOf(access), 0),
    );
  return sizes.map((size) => bySize.get(size) ?? recording.coldMisses);
}

const spareCaches = new Map<string, WeakRef<Cache>>();

/** Fresh memory costs as much as a replay does, so built-in caches are reused: shrunk to 0, they are as new. */
function emptyCache(policy: Policy, size: number): Cache {
  if (!isBuiltIn(policy)) return createCache(policy, size);
  const cache = spareCaches.get(policy.label)?.deref() ?? createCache(policy, 0);
  spareCaches.set(policy.label, new WeakRef(cache));
  cache.resize(0);
  cache.resize(size);
  return cache;
}

/** The exact misses of a policy at each size, from a cold cache. */
export function replayMisses(recording: Recording, policy: Policy, sizes: readonly number[]): number[] {
  const { accesses, footprint } = recording;
  const { definition } = policy;
  const replayed = sizesToReplay(recording, policy, sizes);
  const kernel = kernelFor(policy, accesses, footprint);
  let misses: number[];
  if (replayed.length === 0) misses = [];
  else if ('replay' in definition) misses = definition.replay(accesses, footprint, replayed);
  else if (kernel) misses = kernel.misses(replayed);
  else misses = replayed.map((size) => replay(emptyCache(policy, size), accesses));
  return spread(recording, sizes, replayed, misses);
}

/** `replayMisses` for each policy, with the sizes dealt out to worker threads if there is enough work. */
export async function replayOnThreads(
  recording: Recording,
  policies: readonly Policy[],
  sizes: readonly number[],
  threads: number,
): Promise<number[][]> {
  const { accesses, footprint } = recording;
  const results: number[][] = [];
  let shared: Recording | undefined;
  for (const policy of policies) {
    const replayed = sizesToReplay(recording, policy, sizes);
    const lanes = kernelFor(policy, accesses, footprint)?.lanes ?? 1;
    const passes = Math.ceil(replayed.length / lanes);
    if (threads === 1 || passes === 1 || passes * accesses.length < WORTH_THREADS || !isBuiltIn(policy)) {
      results.push(replayMisses(recording, policy, sizes));
      continue;
    }
    if (!shared) {
      checkMemory(accesses.byteLength);
      shared = { ...recording, accesses: new Int32Array(new SharedArrayBuffer(accesses.byteLength)) };
      shared.accesses.set(accesses);
    }
    const step = lanes * Math.ceil(passes / (2 * threads));
    const tasks: ReplayTask[] = [];
    for (let first = 0; first < replayed.length; first += step) {
      tasks.push({ recording: shared, policy: policy.label, sizes: replayed.slice(first, first + step) });
    }
    // Each policy gets fresh threads, in which the replay loop is compiled for it alone.
    const misses = await runInPool<ReplayTask, number[]>('dist/curve/exact/replay-worker.js', tasks, threads);
    results.push(spread(recording, sizes, replayed, misses.flat()));
  }
  return results;
}

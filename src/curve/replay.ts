import { checkMemory } from '../base/memory.js';
import { runInPool } from '../base/pool.js';
import { fifo } from '../policy/fifo.js';
import { type Policy, replay } from '../policy/policy.js';
import { isBuiltIn } from '../policy/registry.js';
import { FIFO_LANES, fifoMisses, fitsFifoKernel } from './fifo-kernel.js';

/** Accesses kept for replay: ids in order of first use, with ~id for one that is not counted. */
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

function usesKernel(policy: Policy, footprint: number): boolean {
  return policy.definition === fifo && fitsFifoKernel(footprint);
}

/** The sizes that need a replay of their own. */
function sizesToReplay({ footprint }: Recording, policy: Policy, sizes: readonly number[]): number[] {
  return [...new Set(sizes)].filter((size) => size < footprint || !policy.definition.evictsOnlyWhenFull);
}

function spread(recording: Recording, sizes: readonly number[], replayed: number[], misses: number[]): number[] {
  const bySize = new Map(replayed.map((size, i) => [size, misses[i]]));
  return sizes.map((size) => bySize.get(size) ?? recording.coldMisses);
}

/** The exact misses of a policy at each size, from a cold cache. */
export function replayMisses(recording: Recording, policy: Policy, sizes: readonly number[]): number[] {
  const { accesses, footprint } = recording;
  const { definition, parameters } = policy;
  const replayed = sizesToReplay(recording, policy, sizes);
  let misses: number[];
  if ('replay' in definition) misses = definition.replay(accesses, footprint, replayed);
  else if (usesKernel(policy, footprint)) misses = fifoMisses(accesses, footprint, replayed);
  else misses = replayed.map((size) => replay(definition.create(size, parameters), accesses));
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
    const lanes = usesKernel(policy, footprint) ? FIFO_LANES : 1;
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
    const step = lanes * Math.ceil(passes / (4 * threads));
    const tasks: ReplayTask[] = [];
    for (let first = 0; first < replayed.length; first += step) {
      tasks.push({ recording: shared, policy: policy.label, sizes: replayed.slice(first, first + step) });
    }
    // Each policy gets fresh threads, in which the replay loop is compiled for it alone.
    const misses = await runInPool<ReplayTask, number[]>('dist/curve/replay-worker.js', tasks, threads);
    results.push(spread(recording, sizes, replayed, misses.flat()));
  }
  return results;
}

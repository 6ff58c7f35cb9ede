import { aligned, KERNEL_MAX_BYTES, startKernel } from '../../base/kernel.js';
import type { Policy } from '../../cache/policy.js';
import { isBuiltIn } from '../../cache/registry.js';
import type { Kernel, MissCount, Recording } from './recording.js';

type Replay = (from: number, to: number, job: number, capacities: number, results: number, space: number) => void;

interface ObjectExports extends Record<`${string}OfObjects`, Replay> {
  prepare(accesses: number, sizes: number, previous: number, length: number, latest: number): void;
}

/** For each kernel in kernels/objects.ts: its `lanes` and `passCost`, and its bytes for an object and an access. */
const KERNELS: Record<string, [lanes: number, passCost: number, perObject: number, perAccess: number]> = {
  stack: [2 ** 12, 5, 0, 1.3],
  lru: [1, 1, 0, 1 / 8],
  fifo: [8, 1, 64, 0],
  arc: [16, 8, 2, 17 / 8],
};

/** The positions that a kernel replays in one call. */
const STRETCH = 1 << 14;
/** The trace that is in the kernels' memory. Loading one takes as long as two replays. */
const loaded = new WeakMap<ObjectExports, Recording>();

/** A kernel that is tuned for objects of fixed sizes, if there is one. `stack` is for LRU, at sizes that hold any object. */
export function objectKernel(policy: Policy, recording: Recording, name = policy.definition.name): Kernel | undefined {
  const { accesses, bytes, hasFixedSizes, scales, weights, footprint, largest } = recording;
  if (!bytes || !hasFixedSizes || scales || weights || largest >= 2 ** 32 || !isBuiltIn(policy) || !KERNELS[name])
    return undefined;
  const [lanes, passCost, perObject, perAccess] = KERNELS[name];
  // Its memory: the capacities, the three arrays of the trace with a gap around each, the results and the space.
  const stride = aligned(4 * accesses.length) + 64;
  const first = aligned(8 * KERNELS.stack[0]) + 64;
  const results = first + 3 * stride + 64;
  const space = results + aligned(16 * lanes);
  const spaceBytes = aligned(perObject * footprint + perAccess * accesses.length + 4096);
  const end = space + Math.max(spaceBytes, aligned(4 * footprint));
  if (end > KERNEL_MAX_BYTES) return undefined;
  return {
    lanes,
    passCost,
    misses(sizes) {
      const { exports, words } = startKernel<ObjectExports>('objects', end);
      const doubles = new Float64Array(words.buffer);
      if (loaded.get(exports) !== recording) {
        words.fill(0, (first + 2 * stride - 128) / 4, (first + 2 * stride) / 4).fill(0, space / 4);
        words.set(accesses, first / 4);
        new Uint32Array(words.buffer).set(bytes, (first + stride) / 4);
        exports.prepare(first, first + stride, first + 2 * stride, accesses.length, space);
        loaded.set(exports, recording);
      }
      const rising = Float64Array.from(sizes).sort();
      const found = new Map<number, MissCount>();
      for (let from = 0; from < rising.length; from += lanes) {
        const some = rising.subarray(from, from + lanes);
        words.fill(0, results / 4, (space + spaceBytes) / 4);
        doubles.set(some);
        for (let done = 0; done < accesses.length; done += STRETCH)
          exports[`${name}OfObjects`](
            done + 1,
            Math.min(accesses.length, done + STRETCH),
            0,
            some.length,
            results,
            space,
          );
        const counts = doubles.subarray(results / 8);
        for (const [i, size] of some.entries()) found.set(size, [counts[2 * i], counts[2 * i + 1]]);
      }
      return sizes.map((size) => found.get(size) as MissCount);
    },
  };
}

import { aligned, INT32_MAX, KERNEL_MAX_BYTES, startKernel } from '../../base/kernel.js';
import { type Policy, shareOf } from '../../cache/policy.js';
import { isBuiltIn } from '../../cache/registry.js';
import type { Kernel } from './recording.js';
import { ofBlocks } from './recording.js';

type RingExports = Record<
  `replay${string}`,
  (first: number, end: number, space: number, capacity: number, ...more: number[]) => number
>;

/** How kernels/rings.ts runs a policy. `ring` and `bitmap` are the bytes of one of each, and `trace` those of the accesses. */
interface Plan {
  readonly name: string;
  readonly stateBytes: number;
  space(ring: number, bitmap: number, trace: number): number;
  /** The bitmaps at the start of its space, which must be zeroed. */
  readonly bitmaps?: number;
  more?(size: number, parameters: Policy['parameters'], bitmap: number): number[];
}

const ringBytes = (size: number): number => 4 * 2 ** Math.ceil(Math.log2(size + 1));

const PLANS: Record<string, Plan> = {
  clock: { name: 'Clock', stateBytes: 1, space: (ring) => ring },
  sieve: { name: 'Sieve', stateBytes: 1, space: (ring) => 2 * ring, more: (size) => [ringBytes(size) - 1] },
  s3fifo: {
    name: 'S3Fifo',
    stateBytes: 4,
    space: (ring, _, trace) => 2 * ring + trace,
    more: (size, { small, ghost, promote }) => [
      ringBytes(size) - 1,
      size - shareOf(small, size),
      Math.min(INT32_MAX, shareOf(ghost, size)),
      promote,
    ],
  },
  arc: { name: 'Arc', stateBytes: 4, space: (_, bitmap) => 2 * bitmap, bitmaps: 2, more: (_, __, bitmap) => [bitmap] },
  lirs: {
    name: 'Lirs',
    stateBytes: 4,
    space: (_, bitmap, trace) => bitmap + trace,
    bitmaps: 1,
    more: (size, { hir }, bitmap) => [bitmap, size - Math.max(1, shareOf(hir, size))],
  },
};

export function ringKernel(policy: Policy, accesses: Int32Array, footprint: number): Kernel | undefined {
  const plan = isBuiltIn(policy) ? PLANS[policy.definition.name] : undefined;
  if (!plan) return undefined;
  const first = aligned(plan.stateBytes * footprint);
  const space = first + aligned(accesses.byteLength);
  const bitmap = aligned(accesses.length / 8 + 16);
  const bytes = space + plan.space(ringBytes(footprint), bitmap, accesses.byteLength);
  if (bytes > KERNEL_MAX_BYTES) return undefined;
  return {
    lanes: 1,
    misses(sizes) {
      const { exports, words } = startKernel<RingExports>('rings', bytes);
      words.set(accesses, first / 4);
      return sizes.map((asked) => {
        // None of these policies evicts before it is full, so a larger cache than the footprint is no different.
        const size = Math.max(1, Math.min(asked, footprint));
        words.fill(0, 0, first / 4).fill(0, space / 4, (space + (plan.bitmaps ?? 0) * bitmap) / 4);
        const more = plan.more?.(size, policy.parameters, bitmap) ?? [];
        return ofBlocks(exports[`replay${plan.name}`](first, first + accesses.byteLength, space, size, ...more));
      });
    },
  };
}

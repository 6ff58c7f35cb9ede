import { aligned, INT32_MAX, KERNEL_MAX_BYTES, startKernel } from '../../base/kernel.js';
import { type Policy, shareOf } from '../../cache/policy.js';
import { isBuiltIn } from '../../cache/registry.js';
import type { Kernel } from './recording.js';
import { ofBlocks } from './recording.js';

type QueueExports = Record<
  `replay${string}`,
  (first: number, end: number, space: number, capacity: number, ...more: number[]) => number
>;

/** The bytes of a ring of all the blocks; and of a bit, a byte and a word for each access. */
type Bytes = Readonly<Record<'ring' | 'bitmap' | 'bytemap' | 'log', number>>;

/** How a kernel runs a policy. */
interface Plan {
  readonly kernel: keyof typeof MOST_BYTES;
  readonly name: string;
  /** For each block; 4 unless given. */
  readonly stateBytes?: number;
  space(bytes: Bytes, parameters: Policy['parameters']): number;
  /** The part of its space, from the start, that must be zeroed. */
  zeroed?(bytes: Bytes): number;
  more?(size: number, parameters: Policy['parameters'], bytes: Bytes): number[];
}

const MOST_BYTES = { rings: KERNEL_MAX_BYTES, logs: 2 ** 30 };

const ringBytes = (size: number): number => 4 * 2 ** Math.ceil(Math.log2(size + 1));
const twoBytemaps = ({ bytemap }: Bytes): number => 2 * bytemap;

const PLANS: Record<string, Plan> = {
  clock: { kernel: 'rings', name: 'Clock', stateBytes: 1, space: ({ ring }) => ring },
  sieve: {
    kernel: 'rings',
    name: 'Sieve',
    stateBytes: 1,
    space: ({ ring }) => 2 * ring,
    more: (size) => [ringBytes(size) - 1],
  },
  s3fifo: {
    kernel: 'rings',
    name: 'S3Fifo',
    space: ({ ring, log }) => 2 * ring + log,
    more: (size, { small, ghost, promote }) => [
      ringBytes(size) - 1,
      size - shareOf(small, size),
      Math.min(INT32_MAX, shareOf(ghost, size)),
      promote,
    ],
  },
  lirs: {
    kernel: 'rings',
    name: 'Lirs',
    space: ({ bitmap, log }) => bitmap + log,
    zeroed: ({ bitmap }) => bitmap,
    more: (size, { hir }, { bitmap }) => [bitmap, size - Math.max(1, shareOf(hir, size))],
  },
  '2q': {
    kernel: 'logs',
    name: 'TwoQueue',
    space: twoBytemaps,
    zeroed: twoBytemaps,
    more: (size, shares, { bytemap }) => [
      bytemap,
      shareOf(shares.in, size),
      Math.min(INT32_MAX, shareOf(shares.ghost, size)),
    ],
  },
  arc: {
    kernel: 'logs',
    name: 'Arc',
    space: twoBytemaps,
    zeroed: twoBytemaps,
    more: (_, __, { bytemap }) => [bytemap],
  },
  lfu: { kernel: 'logs', name: 'Lfu', space: ({ log }) => 4 * log },
  gdsf: { kernel: 'logs', name: 'Gdsf', space: ({ log }) => 4 * log },
  slru: {
    kernel: 'logs',
    name: 'Slru',
    space: ({ log }, { segments }) => 2048 + segments * log,
    more: (size, { segments }) => [segments, Math.max(1, Math.floor(size / segments))],
  },
  wtinylfu: {
    kernel: 'logs',
    name: 'WTinyLfu',
    space: ({ ring, log }) => 3 * log + 2 * ring + 64,
    more: (size, shares, { log }) => [
      log,
      Math.max(1, shareOf(shares.window, size)),
      shareOf(shares.protected * (1 - shares.window), size),
    ],
  },
};

/** The policy's kernel in kernels/rings.ts or kernels/logs.ts, if it has one and the trace fits. */
export function queueKernel(policy: Policy, accesses: Int32Array, footprint: number): Kernel | undefined {
  const plan = isBuiltIn(policy) ? PLANS[policy.definition.name] : undefined;
  if (!plan) return undefined;
  const [bitmap, bytemap, log] = [1 / 8, 1, 4].map((each) => aligned(each * accesses.length + 16));
  const bytes = { ring: ringBytes(footprint), bitmap, bytemap, log };
  const first = aligned((plan.stateBytes ?? 4) * footprint);
  const space = first + log;
  const end = space + plan.space(bytes, policy.parameters);
  if (end > MOST_BYTES[plan.kernel]) return undefined;
  return {
    lanes: 1,
    misses(sizes) {
      const { exports, words } = startKernel<QueueExports>(plan.kernel, end);
      words.set(accesses, first / 4);
      return sizes.map((asked) => {
        const size = Math.max(1, Math.min(asked, policy.definition.evictsOnlyWhenFull ? footprint : INT32_MAX));
        words.fill(0, 0, first / 4).fill(0, space / 4, (space + (plan.zeroed?.(bytes) ?? 0)) / 4);
        const more = plan.more?.(size, policy.parameters, bytes) ?? [];
        return ofBlocks(exports[`replay${plan.name}`](first, first + accesses.byteLength, space, size, ...more));
      });
    },
  };
}

import { aligned, INT32_MAX, KERNEL_MAX_BYTES, startKernel } from '../../base/kernel.js';
import { fifo } from '../../cache/policies/fifo.js';
import { type Policy, shareOf } from '../../cache/policy.js';
import { isBuiltIn } from '../../cache/registry.js';
import { type Kernel, ofBlocks, type Recording } from './recording.js';

type QueueExports = Record<
  `replay${string}`,
  (first: number, end: number, space: number, capacity: number, ...more: number[]) => number
>;

/** The bytes of a ring of all the blocks; and of a bit, a byte and a word for each access. */
type Bytes = Readonly<Record<'ring' | 'bitmap' | 'bytemap' | 'log', number>>;

/** How a kernel runs a policy. */
interface Plan {
  /** Whether it keeps its lists as logs. */
  readonly isLogged?: true;
  readonly name: string;
  /** For each block; 4 unless given. */
  readonly stateBytes?: number;
  space(bytes: Bytes, parameters: Policy['parameters']): number;
  /** The part of its space, from the start, that must be zeroed. */
  zeroed?(bytes: Bytes): number;
  more?(size: number, parameters: Policy['parameters'], bytes: Bytes): number[];
}

/** The address of a log's entry shares a word with two more bits. */
const MOST_LOGGED_BYTES = 2 ** 30;

const ringBytes = (size: number): number => 4 * 2 ** Math.ceil(Math.log2(size + 1));
const twoBytemaps = ({ bytemap }: Bytes): number => 2 * bytemap;

const PLANS: Record<string, Plan> = {
  clock: { name: 'Clock', stateBytes: 1, space: ({ ring }) => ring },
  sieve: {
    name: 'Sieve',
    stateBytes: 1,
    space: ({ ring }) => 2 * ring,
    more: (size) => [ringBytes(size) - 1],
  },
  s3fifo: {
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
    name: 'Lirs',
    space: ({ bitmap, log }) => bitmap + log,
    zeroed: ({ bitmap }) => bitmap,
    more: (size, { hir }, { bitmap }) => [bitmap, size - Math.max(1, shareOf(hir, size))],
  },
  '2q': {
    isLogged: true,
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
    isLogged: true,
    name: 'Arc',
    space: twoBytemaps,
    zeroed: twoBytemaps,
    more: (_, __, { bytemap }) => [bytemap],
  },
  gdsf: { isLogged: true, name: 'Gdsf', space: ({ log }) => 4 * log },
  slru: {
    isLogged: true,
    name: 'Slru',
    space: ({ log }, { segments }) => 2048 + segments * log,
    more: (size, { segments }) => [segments, Math.max(1, Math.floor(size / segments))],
  },
  wtinylfu: {
    isLogged: true,
    name: 'WTinyLfu',
    space: ({ ring, log }) => 3 * log + 2 * ring + 64,
    more: (size, shares, { log }) => [
      log,
      Math.max(1, shareOf(shares.window, size)),
      shareOf(shares.protected * (1 - shares.window), size),
    ],
  },
};

function queueKernel(policy: Policy, accesses: Int32Array, footprint: number): Kernel | undefined {
  const plan = isBuiltIn(policy) ? PLANS[policy.definition.name] : undefined;
  if (!plan) return undefined;
  const [bitmap, bytemap, log] = [1 / 8, 1, 4].map((each) => aligned(each * accesses.length + 16));
  const bytes = { ring: ringBytes(footprint), bitmap, bytemap, log };
  const first = aligned((plan.stateBytes ?? 4) * footprint);
  const space = first + log;
  const end = space + plan.space(bytes, policy.parameters);
  if (end > (plan.isLogged ? MOST_LOGGED_BYTES : KERNEL_MAX_BYTES)) return undefined;
  return {
    lanes: 1,
    misses(sizes) {
      const { exports, words } = startKernel<QueueExports>('blocks', end);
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

interface FifoExports {
  replayFifo(accesses: number, count: number, state: number, expiries: number): void;
}

// The memory of FIFO's kernel, in words: its state, a piece of the trace, and a row of expiries for each block.
const LANES = 16;
const PIECE = 1 << 13;
const ACCESSES = 4 * LANES;
const EXPIRIES = ACCESSES + PIECE;

const fifoBytes = (footprint: number): number => 4 * (EXPIRIES + LANES * footprint);

function fifoMisses(accesses: Int32Array, footprint: number, sizes: readonly number[]): number[] {
  const { exports, words } = startKernel<FifoExports>('blocks', fifoBytes(footprint));
  const misses: number[] = [];
  for (let first = 0; first < sizes.length; first += LANES) {
    const lanes = sizes.slice(first, first + LANES);
    words.fill(0).set(lanes);
    for (let start = 0; start < accesses.length; start += PIECE) {
      const piece = accesses.subarray(start, start + PIECE);
      words.set(piece, ACCESSES);
      exports.replayFifo(4 * ACCESSES, piece.length, 0, 4 * EXPIRIES);
    }
    misses.push(...lanes.map((_, lane) => words[LANES + lane] - words[2 * LANES + lane]));
  }
  return misses;
}

/** A kernel that is tuned for unit sizes, if the policy has one and the trace fits its memory. */
export function blockKernel(policy: Policy, { accesses, footprint }: Recording): Kernel | undefined {
  if (policy.definition === fifo && fifoBytes(footprint) <= KERNEL_MAX_BYTES)
    return { lanes: LANES, misses: (sizes) => fifoMisses(accesses, footprint, sizes).map(ofBlocks) };
  return queueKernel(policy, accesses, footprint);
}

import { INT32_MAX, KERNEL_MAX_BYTES, startKernel } from '../../base/kernel.js';
import { fifo } from '../../cache/policies/fifo.js';
import { lfu } from '../../cache/policies/lfu.js';
import { slru } from '../../cache/policies/slru.js';
import { twoQueue } from '../../cache/policies/two-queue.js';
import { type Policy, shareOf } from '../../cache/policy.js';
import type { Kernel, Recording } from './recording.js';
import { ofBlocks } from './recording.js';
import { ringKernel } from './ring-kernels.js';

interface FifoExports {
  replayFifo(accesses: number, count: number, state: number, expiries: number): void;
}

// The memory of kernels/fifo.ts, in words: its state, a piece of the trace, and a row of expiries for each block.
const LANES = 16;
const PIECE = 1 << 13;
const ACCESSES = 4 * LANES;
const EXPIRIES = ACCESSES + PIECE;

const fifoBytes = (footprint: number): number => 4 * (EXPIRIES + LANES * footprint);

function fifoMisses(accesses: Int32Array, footprint: number, sizes: readonly number[]): number[] {
  const { exports, words } = startKernel<FifoExports>('fifo', fifoBytes(footprint));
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

interface ListExports {
  replayTwoQueue(first: number, end: number, capacity: number, inTarget: number, ghostLimit: number): number;
  replayLfu(first: number, end: number, capacity: number, counts: number, lasts: number): number;

  replaySlru(first: number, end: number, capacity: number, top: number, segmentSize: number, lengths: number): number;
}

type ListReplay = (
  exports: ListExports,
  first: number,
  end: number,
  size: number,
  parameters: Policy['parameters'],
) => number;

/** The memory of kernels/lists.ts, in words: list heads, a node for each block, segment lengths, and the trace. */
const HEAD_WORDS = 32;
const LENGTH_WORDS = 16;

const listWords = (footprint: number): number => HEAD_WORDS + 2 * footprint + LENGTH_WORDS;

const LIST_REPLAYS = new Map<Policy['definition'], ListReplay>([
  [lfu, (exports, first, end, size) => exports.replayLfu(first, end, size, end, end + first / 2)],

  [
    twoQueue,
    (exports, first, end, size, shares) =>
      exports.replayTwoQueue(
        first,
        end,
        size,
        shareOf(shares.in, size),
        Math.min(INT32_MAX, shareOf(shares.ghost, size)),
      ),
  ],
  [
    slru,
    (exports, first, end, size, { segments }) => {
      const segmentSize = Math.min(INT32_MAX, Math.max(1, Math.floor(size / segments)));
      return exports.replaySlru(first, end, Math.min(INT32_MAX, size), segments, segmentSize, first - 4 * LENGTH_WORDS);
    },
  ],
]);

/** A kernel that is tuned for unit sizes, if the policy has one and the trace fits its memory. */
export function blockKernel(policy: Policy, { accesses, footprint }: Recording): Kernel | undefined {
  const { length } = accesses;
  if (policy.definition === fifo && fifoBytes(footprint) <= KERNEL_MAX_BYTES)
    return { lanes: LANES, misses: (sizes) => fifoMisses(accesses, footprint, sizes).map(ofBlocks) };
  const run = LIST_REPLAYS.get(policy.definition);
  // After the trace, LFU has a count for each node and a node for each count.
  const extraWords = policy.definition === lfu ? listWords(footprint) / 2 + length + 2 : 0;
  const bytes = 4 * (listWords(footprint) + length + extraWords);
  if (!run) return ringKernel(policy, accesses, footprint);
  if (bytes > KERNEL_MAX_BYTES) return undefined;
  return {
    lanes: 1,
    misses(sizes) {
      const first = listWords(footprint);
      const { exports, words } = startKernel<ListExports>('lists', bytes);
      words.set(accesses, first);
      return sizes.map((size) => {
        words.fill(0, 0, first);
        return ofBlocks(run(exports, 4 * first, 4 * (first + length), size, policy.parameters));
      });
    },
  };
}

import { KERNEL_MAX_BYTES, startKernel } from '../../base/kernel.js';
import { fifo } from '../../cache/policies/fifo.js';
import type { Policy } from '../../cache/policy.js';
import { queueKernel } from './queue-kernels.js';
import type { Kernel, Recording } from './recording.js';
import { ofBlocks } from './recording.js';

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

/** A kernel that is tuned for unit sizes, if the policy has one and the trace fits its memory. */
export function blockKernel(policy: Policy, { accesses, footprint }: Recording): Kernel | undefined {
  if (policy.definition === fifo && fifoBytes(footprint) <= KERNEL_MAX_BYTES)
    return { lanes: LANES, misses: (sizes) => fifoMisses(accesses, footprint, sizes).map(ofBlocks) };
  return queueKernel(policy, accesses, footprint);
}

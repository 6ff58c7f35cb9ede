import { KERNEL_MAX_BYTES, startKernel } from '../base/kernel.js';

interface FifoKernel {
  replayFifo(accesses: number, count: number, state: number, expiries: number): void;
}

export const FIFO_LANES = 16;

// The kernel's memory, in words: its state, a piece of the trace, and a row of expiries for each block.
const PIECE = 1 << 13;
const ACCESSES = 4 * FIFO_LANES;
const EXPIRIES = ACCESSES + PIECE;

export function fitsFifoKernel(footprint: number): boolean {
  return 4 * (EXPIRIES + FIFO_LANES * footprint) <= KERNEL_MAX_BYTES;
}

/** FIFO's misses at each size, through kernels/fifo.ts. */
export function fifoMisses(accesses: Int32Array, footprint: number, sizes: readonly number[]): number[] {
  const kernel = startKernel<FifoKernel>('fifo', 4 * (EXPIRIES + FIFO_LANES * footprint));
  const words = new Int32Array(kernel.memory);
  const misses: number[] = [];
  for (let first = 0; first < sizes.length; first += FIFO_LANES) {
    const lanes = sizes.slice(first, first + FIFO_LANES).map((size) => Math.min(size, footprint));
    if (first > 0) words.fill(0);
    words.set(lanes);
    for (let start = 0; start < accesses.length; start += PIECE) {
      const piece = accesses.subarray(start, start + PIECE);
      words.set(piece, ACCESSES);
      kernel.replayFifo(4 * ACCESSES, piece.length, 0, 4 * EXPIRIES);
    }
    misses.push(...lanes.map((_, lane) => words[FIFO_LANES + lane] - words[2 * FIFO_LANES + lane]));
  }
  return misses;
}

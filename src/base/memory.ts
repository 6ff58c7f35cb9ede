import { totalmem } from 'node:os';
import { InputError } from './errors.js';
import { guardGrowth, type NumberArray } from './grown.js';

export { grown } from './grown.js';

/** Smaller allocations are not worth a system call each, so they are checked once they add up to this. */
const CHECKED_BYTES = 1 << 22;
let uncheckedBytes = 0;
/** Below this, Node and the buffers of a reader leave no room that sampling could fit into. */
const LEAST_LIMIT_MIB = 100;

/** How to need less memory. The command line knows which of its flags would help, and says so with `adviseSampling`. */
export let SAMPLING_ADVICE = 'select part of the trace';

export function adviseSampling(how: string): void {
  SAMPLING_ADVICE = `${how}, or select part of the trace`;
}

/** Whether so many more bytes stay within the limit. */
export function fitsInMemory(moreBytes: number): boolean {
  return process.memoryUsage.rss() + moreBytes <= limitBytes;
}

let limitBytes = 0.8 * Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);

export function setMemoryLimit(bytes: number): void {
  limitBytes = bytes;
}

export function memoryLimit(): number {
  return limitBytes;
}

/** Refuses in good time, where the alternative is to be killed by the kernel without a word. */
export function checkMemory(moreBytes: number): void {
  uncheckedBytes += Math.max(0, moreBytes);
  if (uncheckedBytes < CHECKED_BYTES) return;
  uncheckedBytes = 0;
  if (fitsInMemory(moreBytes)) return;
  const limit = Math.round(limitBytes / 2 ** 20);
  const remedy =
    limit < LEAST_LIMIT_MIB
      ? `raise --max-memory to at least ${LEAST_LIMIT_MIB}MiB, as lpca itself takes most of that`
      : `raise --max-memory, or ${SAMPLING_ADVICE}`;
  throw new InputError(`this needs more than the memory limit of ${limit} MiB; ${remedy}`);
}

guardGrowth(checkMemory);

/** Moves each kept key's `stride` values to its new id, and clears those after. Returns how many keys are left. */
export function renumberRows(rows: NumberArray, stride: number, newIds: Int32Array): number {
  let end = 0;
  for (let id = 0; id < newIds.length; id++) {
    if (newIds[id] >= 0) for (let i = 0; i < stride; i++) rows[end++] = rows[id * stride + i];
  }
  rows.fill(0, end, newIds.length * stride);
  return end / stride;
}

/** Written only so that the loads of `prefetch` are not optimised away. */
const FETCHED = new Float64Array(1);

/** Starts loading these entries into the processor's cache. In a loop with no branch, the waits for memory overlap. */
export function prefetch(column: Float64Array, ids: Int32Array, count: number): void {
  const last = column.length - 1;
  if (last < 0) return;
  let sum = 0;
  for (let i = 0; i < count; i++) sum += column[Math.min(ids[i], last)];
  FETCHED[0] = sum;
}

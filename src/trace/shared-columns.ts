import type { Requests } from './requests.js';

export type Columns = Pick<Requests, 'length' | 'keys' | 'counts' | 'ops' | 'volumes' | 'times' | 'details'>;

/** Batches go between threads through this many buffers in turn, as fresh memory for each costs more than reading it. */
export const SLOTS = 32;

export function bytesFor(length: number, hasDetails: boolean): number {
  return (hasDetails ? 49 : 25) * length;
}

/** The columns of a batch, as they lie in a buffer. */
export function columnsIn(buffer: SharedArrayBuffer, length: number, hasDetails: boolean): Columns {
  const bytes = buffer as unknown as ArrayBuffer;
  const start = hasDetails ? 24 * length : 0;
  return {
    length,
    details: hasDetails ? new Float64Array(bytes, 0, 3 * length) : undefined,
    times: new Float64Array(bytes, start, length),
    keys: new Int32Array(bytes, start + 8 * length, 2 * length),
    counts: new Int32Array(bytes, start + 16 * length, length),
    volumes: new Int32Array(bytes, start + 20 * length, length),
    ops: new Uint8Array(bytes, start + 24 * length, length),
  };
}

export function copyColumns(from: Columns, to: Columns): void {
  for (const name of ['details', 'times', 'keys', 'counts', 'volumes', 'ops'] as const) {
    const column = to[name];
    column?.set(from[name]?.subarray(0, column.length) ?? []);
  }
}

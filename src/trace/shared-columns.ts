import type { Requests } from './requests.js';

const NAMES = ['details', 'times', 'keys', 'counts', 'volumes', 'groups', 'outcomes', 'ops'] as const;

export type Columns = Pick<Requests, 'length' | (typeof NAMES)[number]>;

/** A batch's length, and which of the optional columns it has. */
export interface Shape {
  readonly length: number;
  readonly hasDetails: boolean;
  readonly hasOutcomes: boolean;
}

/** Batches go between threads through this many buffers in turn, as fresh memory for each costs more than reading it. */
export const SLOTS = 32;

export function shapeOf({ length, details, outcomes }: Columns): Shape {
  return { length, hasDetails: details !== undefined, hasOutcomes: outcomes !== undefined };
}

export function bytesFor({ length, hasDetails, hasOutcomes }: Shape): number {
  return (25 + (hasDetails ? 24 : 0) + (hasOutcomes ? 3 : 0)) * length;
}

/** The columns of a batch, as they lie in a buffer: the widest first, so that each is aligned. */
export function columnsIn(buffer: SharedArrayBuffer, { length, hasDetails, hasOutcomes }: Shape): Columns {
  const bytes = buffer as unknown as ArrayBuffer;
  const start = hasDetails ? 24 * length : 0;
  return {
    length,
    details: hasDetails ? new Float64Array(bytes, 0, 3 * length) : undefined,
    times: new Float64Array(bytes, start, length),
    keys: new Int32Array(bytes, start + 8 * length, 2 * length),
    counts: new Int32Array(bytes, start + 16 * length, length),
    volumes: new Int32Array(bytes, start + 20 * length, length),
    groups: hasOutcomes ? new Uint16Array(bytes, start + 24 * length, length) : undefined,
    outcomes: hasOutcomes ? new Uint8Array(bytes, start + 26 * length, length) : undefined,
    ops: new Uint8Array(bytes, start + (hasOutcomes ? 27 : 24) * length, length),
  };
}

export function copyColumns(from: Columns, to: Columns): void {
  for (const name of NAMES) {
    const column = to[name];
    column?.set(from[name]?.subarray(0, column.length) ?? []);
  }
}

// Apart from memory.ts, which needs Node, so that `lpca/cache` can run anywhere.

export type NumberArray = Uint8Array | Uint16Array | Int32Array | Uint32Array | Float32Array | Float64Array;

let guard: ((moreBytes: number) => void) | undefined;

/** Has `check` called before an array grows. */
export function guardGrowth(check: (moreBytes: number) => void): void {
  guard = check;
}

/** `array` itself if it has `length` elements, else a copy at least twice as long, padded with zeros. */
export function grown<T extends NumberArray>(array: T, length: number): T {
  if (length <= array.length) return array;
  const longer = Math.max(length, Math.min(array.length * 2, 2 ** 31 - 1));
  guard?.(longer * array.BYTES_PER_ELEMENT);
  const copy = new (array.constructor as new (length: number) => T)(longer);
  copy.set(array);
  return copy;
}

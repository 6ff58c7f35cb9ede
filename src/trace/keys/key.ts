import { InputError } from '../../base/errors.js';
import { mix32 } from '../../base/random.js';

// A key is 64 bits, held as two int32 words, low then high. A block's key is its volume in the top 20 bits and its
// number in the other 44. An object's key is its own number, or a hash of its text with the top bit set.

export const VOLUME_SHIFT = 12;
export const BLOCK_HIGH_MASK = (1 << VOLUME_SHIFT) - 1;
export const WORD = 2 ** 32;

/** Sample hashes are uniform below this. */
export const HASH_RANGE = 2 ** 30;

/** Decides whether a key is in a sample. It depends on the key and the salt alone, never on the order of accesses. */
export function sampleHash(low: number, high: number, salt: number): number {
  return mix32((mix32(low ^ salt) + Math.imul(high, 0x9e3779b1)) | 0) >>> 2;
}

export function saltOf(seed: number): number {
  return mix32(seed + 0x51ed270b);
}

/** Writes the key of a text to `key[at]` and `key[at + 1]`. Plain numbers keep their value, so `010` is not `10`. */
export function textKey(bytes: Uint8Array, start: number, end: number, key: Int32Array, at: number): void {
  const length = end - start;
  if (length <= 15 && length > 0 && (bytes[start] !== 48 || length === 1)) {
    let value = 0;
    let i = start;
    for (; i < end; i++) {
      const digit = bytes[i] - 48;
      if (digit < 0 || digit > 9) break;
      value = value * 10 + digit;
    }
    if (i === end) {
      key[at] = value;
      key[at + 1] = value / WORD;
      return;
    }
  }
  let a = 0x243f6a88 ^ length;
  let b = 0x13198a2e;
  for (let i = start; i < end; i += 4) {
    let word = 0;
    for (let j = Math.min(i + 4, end) - 1; j >= i; j--) word = (word << 8) | bytes[j];
    a = mix32(a ^ word);
    b = mix32((b + a) | 0);
    a = (a + b) | 0;
  }
  key[at] = a;
  key[at + 1] = b | 0x80000000;
}

/** A key from a running program. Bytes are told apart by their content. */
export type Key = number | string | bigint | ArrayBufferView;

/** Writes the key of a value from a running program. Whole numbers keep their value; the rest are hashed. */
export function valueKey(value: Key, key: Int32Array, at: number): void {
  if (typeof value === 'number' && (value | 0) === value) {
    key[at] = value;
    key[at + 1] = value >> 31;
  } else if (typeof value === 'number' && Number.isSafeInteger(value)) {
    key[at] = value;
    key[at + 1] = Math.floor(value / WORD);
  } else if (typeof value === 'string') {
    stringKey(value, key, at);
  } else if (typeof value === 'number' || typeof value === 'bigint') {
    stringKey(String(value), key, at);
  } else if (ArrayBuffer.isView(value)) {
    textKey(new Uint8Array(value.buffer, value.byteOffset, value.byteLength), 0, value.byteLength, key, at);
  } else {
    throw new InputError(
      `a key is a number, a string, a bigint or bytes, not ${value === null ? 'null' : `of type ${typeof value}`}`,
    );
  }
}

function stringKey(text: string, key: Int32Array, at: number): void {
  let a = 0x243f6a88 ^ text.length;
  let b = 0x13198a2e;
  for (let i = 0; i < text.length; i += 2) {
    a = mix32(a ^ text.charCodeAt(i) ^ (i + 1 < text.length ? text.charCodeAt(i + 1) << 16 : 0));
    b = Math.imul(b ^ (b >>> 15), 0x2c1b3c6d) ^ a;
    a = (a + b) | 0;
  }
  key[at] = a;
  key[at + 1] = b;
}

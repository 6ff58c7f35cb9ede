// AssemblyScript. Reads lines that are one plain key each. Its plain twin is textKey in src/trace/keys/key.ts.

import { hashOf } from './shared/text-hash';

const LINE_FEED: u32 = 10;
const RETURN: u32 = 13;
const LONGEST: u32 = 4096;
const EACH_BYTE: u64 = u64.MAX_VALUE / 255;

let stop: u32 = 0;

/** Where the last scan stopped. */
export function stoppedAt(): u32 {
  return stop;
}

/** The first byte from `from` on that is a quote, a plus, a star, white space, a control or not ASCII. */
function plainEnd(from: u32): u32 {
  let at = from;
  let odd = 0;
  for (; odd === 0; at += 16) {
    const bytes = v128.load(at);
    const isSign = i8x16.eq(v128.or(bytes, i8x16.splat(1)), i8x16.splat(43));
    odd = i8x16.bitmask(v128.or(i8x16.le_s(bytes, i8x16.splat(34)), isSign));
  }
  return at - 16 + ctz(odd);
}

/** The value of the first `count` bytes of a word, up to 8; or -1 if one is no digit. */
function digitsOf(word: u64, count: u32): i64 {
  let value = (word ^ (48 * EACH_BYTE)) << u64(64 - 8 * count);
  if (((value + 118 * EACH_BYTE) & (128 * EACH_BYTE)) !== 0) return -1;
  value = (value * 10 + (value >> 8)) & (u64.MAX_VALUE / 257);
  value = (value * 100 + (value >> 16)) & (u64.MAX_VALUE / 65_537);
  return i64((value * 10_000 + (value >> 32)) & 0xffffffff);
}

function numberAt(at: u32, length: u32): i64 {
  if (length > 15 || (load<u8>(at) === 48 && length > 1)) return -1;
  if (length <= 8) return digitsOf(load<u64>(at), length);
  const high = digitsOf(load<u64>(at), length - 8);
  const low = digitsOf(load<u64>(at + length - 8), 8);
  return (high | low) < 0 ? -1 : high * 100_000_000 + low;
}

/** Writes the keys of the lines from `start`, up to `end` or one that is not plain. Returns the end of what it wrote. */
export function scan(start: u32, end: u32, keys: u32): u32 {
  let at = start;
  let out = keys;
  while (at < end) {
    const keyEnd = plainEnd(at);
    const length = keyEnd - at;
    const lineEnd = keyEnd + u32(load<u8>(keyEnd) === RETURN);
    if (load<u8>(lineEnd) !== LINE_FEED || length - 1 >= LONGEST) break;
    const number = numberAt(at, length);
    store<i64>(out, number >= 0 ? number : hashOf(at, length));
    out += 8;
    at = lineEnd + 1;
  }
  stop = at;
  return out;
}

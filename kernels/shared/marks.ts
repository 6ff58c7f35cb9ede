// AssemblyScript. A block's byte under CLOCK and SIEVE. Passing it takes 1 off, so the order matters.
import { idOf } from './recorded';

export const ABSENT: u8 = 0;
export const HELD: u8 = 1;
const MARKED: u8 = 2;

/** Marks the blocks that hit, from the access at `from` on. Returns the address of the first that misses, or `end`. */
export function pastHits(from: u32, end: u32): u32 {
  let at = from;
  for (; at < end; at += 4) {
    const id = idOf(load<i32>(at));
    if (load<u8>(id) === ABSENT) break;
    store<u8>(id, MARKED);
  }
  return at;
}

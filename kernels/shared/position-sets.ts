// AssemblyScript. A set of positions in the trace, as a bitmap.
//
// An LRU list is in the order of its objects' last accesses. So the set of those positions is the list: a hit moves one
// bit, and the oldest object is at the first bit that is set. That is far less memory to touch than linked nodes.

function wordOf(set: u32, position: u32): u32 {
  return set + ((position >> 6) << 3);
}

/** A shift takes its count modulo 64. */
function bitOf(position: u32): u64 {
  return u64(1) << u64(position);
}

/** Adds a position that is not in the set, or removes one that is. */
export function toggle(set: u32, position: u32): void {
  store<u64>(wordOf(set, position), load<u64>(wordOf(set, position)) ^ bitOf(position));
}

/** The first position from this one on that is in `set` and in `other`; or, if `flip` is all ones, not in `other`. There must be one. */
export function firstOfBoth(set: u32, other: u32, flip: u64, position: u32): u32 {
  let word = wordOf(0, position);
  let bits = load<u64>(set + word) & (load<u64>(other + word) ^ flip) & (u64.MAX_VALUE << u64(position));
  while (bits === 0) {
    word += 8;
    bits = load<u64>(set + word) & (load<u64>(other + word) ^ flip);
  }
  return (word << 3) + u32(ctz(bits));
}

export function firstFrom(set: u32, position: u32): u32 {
  return firstOfBoth(set, set, 0, position);
}

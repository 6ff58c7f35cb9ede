// AssemblyScript. A list that is kept as a log, which only grows. A block that moves gets a new entry, and its old one
// is struck out, so no neighbour is touched. A block's state is the address of its entry.

/**
 * Whether `from <= entry < end`, in one comparison: below `from`, the unsigned difference wraps round to a huge number.
 */
export function isWithin(entry: u32, from: u32, end: u32): bool {
  return entry - from < end - from;
}

// 2Q and ARC need only know whether an entry is past a bound. So an entry is a byte, and their logs must be zeroed.

export function strike(entry: u32): void {
  store<u8>(entry, 255);
}

/** The bound just past the first entry from `from` on that stands. There must be one. */
export function pastOldest(from: u32): u32 {
  if (load<u8>(from) === 0) return from + 1;
  let at = from;
  while (load<u64>(at) === u64.MAX_VALUE) at += 8;
  return at + u32(ctz(~load<u64>(at)) >> 3) + 1;
}

// Under SLRU and W-TinyLFU an entry is the address of its block's state.

export const STRUCK: u32 = 1;

export function standing(from: u32): u32 {
  let at = from;
  while (load<u32>(at) === STRUCK) at += 4;
  return at;
}

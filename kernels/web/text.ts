// AssemblyScript. Searches in a line, 16 bytes at a time. They read past `end`, and return `end` if they find nothing.

export const TAB: u32 = 9;
export const LINE_FEED: u32 = 10;
export const SPACE: u32 = 32;
export const QUOTE: u32 = 34;
export const COMMA: u32 = 44;
export const DASH: u32 = 45;
export const POINT: u32 = 46;
export const SLASH: u32 = 47;
export const COLON: u32 = 58;
export const QUESTION_MARK: u32 = 63;
export const OPEN_BRACKET: u32 = 91;
export const BACKSLASH: u32 = 92;
export const CLOSE_BRACKET: u32 = 93;

export function byteAt(at: u32): u32 {
  return load<u8>(at);
}

/** A byte below `0` wraps round to a large number, so one comparison tests both ends of the range. */
export function isDigit(byte: u32): bool {
  return byte - 48 < 10;
}

function lanesOf(bytes: v128, byte: u32): v128 {
  return i8x16.eq(bytes, i8x16.splat(i8(byte)));
}

export function findEither(first: u32, second: u32, start: u32, end: u32): u32 {
  for (let at = start; at < end; at += 16) {
    const bytes = v128.load(at);
    const found = i8x16.bitmask(v128.or(lanesOf(bytes, first), lanesOf(bytes, second)));
    if (found !== 0) return min(end, at + ctz(found));
  }
  return end;
}

export function find(byte: u32, start: u32, end: u32): u32 {
  for (let at = start; at < end; at += 16) {
    const found = i8x16.bitmask(lanesOf(v128.load(at), byte));
    if (found !== 0) return min(end, at + ctz(found));
  }
  return end;
}

/** The first space or control character, or one of three other bytes. */
export function findBreak(first: u32, second: u32, third: u32, start: u32, end: u32): u32 {
  for (let at = start; at < end; at += 16) {
    const bytes = v128.load(at);
    const isOther = v128.or(v128.or(lanesOf(bytes, first), lanesOf(bytes, second)), lanesOf(bytes, third));
    const found = i8x16.bitmask(v128.or(i8x16.le_u(bytes, i8x16.splat(i8(SPACE))), isOther));
    if (found !== 0) return min(end, at + ctz(found));
  }
  return end;
}

/** The first space, control character or byte that is not ASCII: those are the ones up to 32, taken with a sign. */
export function findWordEnd(start: u32, end: u32): u32 {
  for (let at = start; at < end; at += 16) {
    const found = i8x16.bitmask(i8x16.le_s(v128.load(at), i8x16.splat(i8(SPACE))));
    if (found !== 0) return min(end, at + ctz(found));
  }
  return end;
}

/** The quote that closes a text in which a backslash escapes the next byte. `end` or more if there is none. */
export function closingQuote(start: u32, end: u32): u32 {
  let at = findEither(QUOTE, BACKSLASH, start, end);
  while (at < end && byteAt(at) === BACKSLASH) at = findEither(QUOTE, BACKSLASH, at + 2, end);
  return at;
}

/** Skips spaces and control characters. */
export function skipBlanks(start: u32, end: u32): u32 {
  let at = start;
  while (at < end && byteAt(at) <= SPACE) at++;
  return at;
}

/** Copies in steps of 16 bytes, and so writes a little too much. Returns the end of the copy. */
export function copy(start: u32, end: u32, to: u32): u32 {
  for (let done: u32 = 0; start + done < end; done += 16) v128.store(to + done, v128.load(start + done));
  return to + end - start;
}

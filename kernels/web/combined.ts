// AssemblyScript. Cuts a line of a Combined log. Its plain twin is CombinedCutter in src/trace/web/combined.ts.

import { columnOf, OUTCOME, REQUEST, SITE, SIZE, STATUS, setField, TIME, WORKSPACE, WORKSPACE_END } from './fields';
import {
  byteAt,
  CLOSE_BRACKET,
  closingQuote,
  DASH,
  find,
  findBreak,
  findEither,
  isDigit,
  OPEN_BRACKET,
  QUOTE,
  SLASH,
  SPACE,
  skipBlanks,
} from './text';

const EQUALS: u32 = 61;

// The first column of each run of unnamed fields, as in the twin.
const BEFORE: i32 = 4;
const BETWEEN: i32 = 12;
const AFTER: i32 = 18;
const LAST: i32 = 42;
const WIDTH: i32 = 50;

const MOST_WORDS: i32 = (WORKSPACE_END - WORKSPACE) / 8;

/** Lists words and quoted texts in the workspace, without their quotes, brackets or labels. Returns how many. */
function words(start: u32, end: u32): i32 {
  let count = 0;
  for (let at = skipBlanks(start, end); at < end && count < MOST_WORDS; at = skipBlanks(at, end)) {
    let from = at;
    let to = at;
    if (byteAt(at) !== QUOTE) {
      at = findBreak(QUOTE, EQUALS, OPEN_BRACKET, at, end);
      while (at < end && byteAt(at) > SPACE && byteAt(at) !== QUOTE) {
        if (byteAt(at) === EQUALS || at === from) from = at + 1;
        at = findBreak(QUOTE, EQUALS, OPEN_BRACKET, at + 1, end);
      }
      to = byteAt(at - 1) === CLOSE_BRACKET && byteAt(from - 1) === OPEN_BRACKET ? at - 1 : at;
    }
    if (at < end && byteAt(at) === QUOTE) {
      from = at + 1;
      to = closingQuote(from, end);
      at = to + 1;
    }
    store<u32>(8 * count, from, WORKSPACE);
    store<u32>(8 * count++, to, WORKSPACE + 4);
  }
  return count;
}

/** Gives a role its word, if its column is from `first` up to `limit`. Columns before the date, and the last, count backwards. */
function place(role: u32, first: i32, limit: i32, count: i32): void {
  const column = columnOf(role);
  if (column < first || column >= limit) return;
  const word =
    column >= LAST ? count - 1 - (column - LAST) : first === BEFORE ? count - 1 - (column - first) : column - first;
  if (word >= 0 && word < count) setField(role, load<u32>(8 * word, WORKSPACE), load<u32>(8 * word, WORKSPACE + 4));
}

function isAmong(role: u32, first: i32, limit: i32): bool {
  return columnOf(role) >= first && columnOf(role) < limit;
}

/** Finds those of the site, the size and the outcome that lie in this part of the line. */
function placeAll(start: u32, end: u32, first: i32, limit: i32): bool {
  if (!isAmong(SITE, first, limit) && !isAmong(SIZE, first, limit) && !isAmong(OUTCOME, first, limit)) return true;
  const count = words(start, end);
  place(SITE, first, limit, count);
  place(SIZE, first, limit, count);
  place(OUTCOME, first, limit, count);
  return count < MOST_WORDS;
}

/** The twin also counts colons. Here a time without them is left to the plain reader later on. */
function holdsDate(open: u32, close: u32): bool {
  if (close - open <= 19 || close - open > 40) return false;
  for (let at = open + 2; at < open + 6; at++) if (byteAt(at) <= SLASH) return true;
  return false;
}

function isStatus(at: u32, end: u32): bool {
  return (
    at + 3 < end && isDigit(byteAt(at)) && isDigit(byteAt(at + 1)) && isDigit(byteAt(at + 2)) && byteAt(at + 3) <= SPACE
  );
}

export function cutCombined(start: u32, end: u32): bool {
  let open = start - 1;
  let close: u32;
  do {
    open = findEither(OPEN_BRACKET, QUOTE, open + 1, end);
    close = find(CLOSE_BRACKET, open, end);
    if (close === end || byteAt(open) === QUOTE) return false;
  } while (!holdsDate(open, close));

  let opening = find(QUOTE, close, end);
  let closing = find(QUOTE, opening + 1, end);
  let status = skipBlanks(closing + 1, end);
  while (status === closing + 1 || !isStatus(status, end)) {
    if (status >= end || byteAt(status) === DASH) return false;
    // Other quoted fields may come between the date and the request, which starts with a capital letter.
    const inner = closing;
    closing = find(QUOTE, inner + 1, end);
    if (byteAt(inner - 1) === SPACE && byteAt(inner + 1) - 65 < 26) {
      if (closing <= inner + 2 || byteAt(inner - 2) === CLOSE_BRACKET) return false;
      opening = inner;
    }
    status = skipBlanks(closing + 1, end);
  }
  const size = skipBlanks(status + 3, end);
  if (size === end || !(isDigit(byteAt(size)) || byteAt(size) === DASH)) return false;
  const sizeEnd = findBreak(SPACE, SPACE, SPACE, size, end);
  setField(TIME, open + 1, close);
  setField(REQUEST, opening + 1, closing);
  setField(STATUS, status, status + 3);
  if (columnOf(SIZE) < BEFORE) setField(SIZE, size, sizeEnd);
  return (
    placeAll(start, open, BEFORE, BETWEEN) &&
    placeAll(close + 1, opening, BETWEEN, AFTER) &&
    placeAll(sizeEnd, end, AFTER, WIDTH)
  );
}

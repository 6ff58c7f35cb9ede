// Common and Combined Log Format, and what people make of them: anything before the date, words between it and the
// request, and more fields at the end.

import { Cells, type Cutter } from '../bytes/cells.js';

const [SPACE, QUOTE, DASH, COLON, EQUALS, OPEN, BACKSLASH, CLOSE] = [32, 34, 45, 58, 61, 91, 92, 93];
export const [TIME, REQUEST, STATUS, SIZE] = [0, 1, 2, 3];

/** The other fields have columns by their places: back from the date, on from it, on from the size, and from the end. */
const PLACES = { before: 8, between: 6, after: 24, last: 8 };
export const BEFORE = 4;
export const BETWEEN = BEFORE + PLACES.before;
export const AFTER = BETWEEN + PLACES.between;
export const LAST = AFTER + PLACES.after;

const NAMES = [
  ...['time_local', 'request', 'status', 'body_bytes_sent'],
  ...[
    [PLACES.before, 'before the date'],
    [PLACES.between, 'after the date'],
    [PLACES.after, 'after the size'],
    [PLACES.last, 'from the end'],
  ].flatMap(([count, where]) => Array.from({ length: Number(count) }, (_, i) => `field ${i + 1} ${where}`)),
];

const isDigit = (byte: number): boolean => byte >= 48 && byte <= 57;

export class CombinedCutter implements Cutter {
  readonly names = NAMES;
  readonly cells = new Cells(NAMES.length);
  private wantsHead = true;
  private wantsTail = true;
  /** The start and end of each word that `words` found. */
  private readonly found: number[] = [];

  /** Spares the work for the columns that are not among these. */
  narrow(columns: readonly number[]): void {
    this.wantsHead = columns.some((column) => column >= BEFORE && column < AFTER);
    this.wantsTail = columns.some((column) => column >= AFTER);
  }

  cut(bytes: Buffer, start: number, end: number): boolean {
    for (let open = start; open < end && bytes[open] !== QUOTE; open++) {
      if (bytes[open] !== OPEN) continue;
      let [close, colons] = [open + 1, 0];
      for (; close < end && bytes[close] !== CLOSE; close++) if (bytes[close] === COLON) colons++;
      // An IPv6 address in brackets has colons too, but no slash, dash or space.
      const isDate = colons >= 2 && close - open > 19 && close - open <= 40 && close < end && hasMark(bytes, open);
      if (isDate) return this.cutFrom(bytes, start, open, close, end);
    }
    // Apache writes "" for an empty user.
    const empty = bytes.subarray(start, end).indexOf('"" [');
    return empty >= 0 && this.cut(bytes, start + empty + 2, end);
  }

  private cutFrom(bytes: Buffer, start: number, open: number, close: number, end: number): boolean {
    const { cells } = this;
    let opening = close;
    while (opening < end && bytes[opening] !== QUOTE) opening++;
    // The request ends at the quote that a status follows, since not every server escapes those within it.
    let closing = opening + 1;
    while (closing < end && !(bytes[closing] === QUOTE && isStatusAfter(bytes, closing + 1, end))) closing++;
    if (closing >= end) return false;
    const status = skipSpaces(bytes, closing + 1, end);
    const statusEnd = status + (bytes[status] === DASH ? 1 : 3);
    const size = skipSpaces(bytes, statusEnd, end);
    let sizeEnd = size;
    while (sizeEnd < end && bytes[sizeEnd] > SPACE) sizeEnd++;
    if (size === end || !(isDigit(bytes[size]) || bytes[size] === DASH)) return false;
    // Other quoted fields may come between the date and the request.
    for (let at = opening + 1, isQuoted = true; at < closing - 2; at++) {
      if (bytes[at] !== QUOTE) continue;
      const isRequest = bytes[at - 1] === SPACE && bytes[at + 1] >= 65 && bytes[at + 1] <= 90;
      // A line that was cut within its request runs on into the date and the request of the next.
      if (isRequest && isQuoted && bytes[at - 2] === CLOSE) return false;
      if (isRequest) opening = at;
      isQuoted = !isQuoted;
    }
    cells.reset(bytes);
    cells.set(TIME, open + 1, close);
    cells.set(REQUEST, opening + 1, closing);
    cells.set(STATUS, status, statusEnd);
    cells.set(SIZE, size, sizeEnd);
    if (this.wantsHead) {
      this.place(this.words(bytes, start, open), BEFORE, PLACES.before, true);
      this.place(this.words(bytes, close + 1, opening), BETWEEN, PLACES.between, false);
    }
    if (this.wantsTail) {
      const count = this.words(bytes, sizeEnd, end);
      this.place(count, AFTER, PLACES.after, false);
      this.place(count, LAST, PLACES.last, true);
    }
    return true;
  }

  private place(count: number, first: number, room: number, isBackwards: boolean): void {
    for (let i = Math.min(count, room) - 1; i >= 0; i--) {
      const word = isBackwards ? count - 1 - i : i;
      this.cells.set(first + i, this.found[2 * word], this.found[2 * word + 1]);
    }
  }

  /** Finds words and quoted texts, without their quotes, brackets or labels (`cs=HIT`). Returns how many. */
  private words(bytes: Buffer, start: number, end: number): number {
    let count = 0;
    for (let at = skipSpaces(bytes, start, end); at < end; at = skipSpaces(bytes, at, end)) {
      let from = at;
      for (; at < end && bytes[at] > SPACE && bytes[at] !== QUOTE; at++)
        if (bytes[at] === EQUALS || (bytes[at] === OPEN && at === from)) from = at + 1;
      let to = bytes[at - 1] === CLOSE && bytes[from - 1] === OPEN ? at - 1 : at;
      if (at < end && bytes[at] === QUOTE) {
        for (from = ++at; at < end && bytes[at] !== QUOTE; ) at += bytes[at] === BACKSLASH ? 2 : 1;
        to = Math.min(at++, end);
      }
      this.found[2 * count] = from;
      this.found[2 * count++ + 1] = to;
    }
    return count;
  }
}

function hasMark(bytes: Buffer, open: number): boolean {
  for (let at = open + 2; at < open + 6; at++) if (bytes[at] <= 47) return true;
  return false;
}

function skipSpaces(bytes: Buffer, start: number, end: number): number {
  let at = start;
  while (at < end && bytes[at] <= SPACE) at++;
  return at;
}

function isStatusAfter(bytes: Buffer, start: number, end: number): boolean {
  const at = skipSpaces(bytes, start, end);
  const isNumber = isDigit(bytes[at]) && isDigit(bytes[at + 1]) && isDigit(bytes[at + 2]);
  // Traefik writes dashes where it sent no answer.
  const isNone = bytes[at] === DASH && bytes[at + 1] === SPACE && bytes[at + 2] === DASH;
  return at > start && at + 3 < end && (isNumber || isNone) && bytes[at + 3] <= SPACE;
}

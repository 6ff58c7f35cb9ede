import { isUtf8 } from 'node:buffer';
import { quote } from '../../base/errors.js';
import { grown } from '../../base/memory.js';
import { parseDate } from './dates.js';

/** Why one row cannot be read. The reader adds the file and the line. Not an Error: detection throws many. */
export class BadRow {
  constructor(
    readonly cause: string,
    /** True where the fault is not the row's own, so that skipping it would hide a misread. */
    readonly fatal = false,
  ) {}
}

const LINE_FEED = 10;
const RETURN = 13;
const QUOTE = 34;
const COMMA = 44;
const POINT = 46;
const ZERO = 48;
/** Working out a power takes longer than reading the rest of a time. */
const POWERS_OF_TEN = Float64Array.from({ length: 10 }, (_, power) => 10 ** power);

/** As a separator: any run of spaces and tabs. */
export const WHITESPACE = 32;
/** As a separator: the line is one field. */
export const WHOLE_LINE = -1;

/** The words that describe a field: its start, its end, and its value as units (-1 if it has none) and billions. */
export const FIELD_WORDS = 4;

/** UTF-8; or, where it is not, Latin-1, which keeps names in a legacy code page apart. */
export function textOf(bytes: Buffer, start: number, end: number): string {
  const text = bytes.toString('utf8', start, end);
  return text.includes('\ufffd') && !isUtf8(bytes.subarray(start, end)) ? bytes.toString('latin1', start, end) : text;
}

/** One line, split into fields in place. No string is made unless a format asks for one. */
export class Row {
  bytes: Buffer = Buffer.alloc(0);
  /** Fields, not counting empty ones at the end; 0 for a blank line. */
  count = 0;
  /** The fields' words start at `table[at]`. */
  table: Int32Array = new Int32Array(0);
  at = 0;
  lineStart = 0;
  /** Just past the line feed. */
  lineEnd = 0;
  private ownTable = new Int32Array(32 * FIELD_WORDS);
  // Times are taken relative to the first, in parts, because some exceed 2^53.
  private originHigh = Number.NaN;
  private originLow = 0;
  private lastTime = 0;
  private wraps = 0;

  constructor(readonly separator: number) {}

  /**
   * Splits the line that starts at `start` and ends in a line feed, minding byte-order marks, padding, quotes and
   * empty fields. Lines with none of those are split faster by kernels/rows.ts.
   */
  split(bytes: Buffer, start: number): void {
    const { separator } = this;
    const end = bytes.indexOf(LINE_FEED, start);
    const byWhitespace = separator === WHITESPACE;
    const separates = (at: number): boolean => (byWhitespace ? padding(bytes, at) > 0 : bytes[at] === separator);
    const skipPadding = (from: number): number => {
      let at = from;
      while (at < end && (byWhitespace || bytes[at] !== separator) && padding(bytes, at) > 0) at += padding(bytes, at);
      return at;
    };
    this.bytes = bytes;
    this.lineStart = start;
    this.lineEnd = end + 1;
    this.count = 0;
    for (let i = start, field = 0; i < end; field++) {
      let from = skipPadding(i);
      const closing = bytes[from] === QUOTE ? closingQuote(bytes, from, end) : -1;
      let to = from;
      i = Math.max(from, closing);
      // Where nothing separates, only what follows the last plain character can be padding.
      for (let last = end - 1; separator === WHOLE_LINE && last > i; last--)
        if (bytes[last] > 32 && bytes[last] < 128) i = last;
      while (i < end && !separates(i)) {
        const width = padding(bytes, i);
        i += width || 1;
        if (width === 0) to = i;
      }
      if (to === closing + 1 && closing > from) {
        to = closing;
        for (from++; from < to && bytes[from] === 32; ) from++;
        while (to > from && bytes[to - 1] === 32) to--;
      }
      const billions = Math.max(from, to - 9);
      const high = billions - from <= 9 && to > from ? digits(bytes, from, billions) : -1;
      this.ownTable = grown(this.ownTable, FIELD_WORDS * (field + 1));
      this.ownTable.set([from, to, high < 0 ? -1 : digits(bytes, billions, to), high], FIELD_WORDS * field);
      if (to > from) this.count = field + 1;
      if (!byWhitespace) i++;
    }
    this.table = this.ownTable;
    this.at = 0;
  }

  start(field: number): number {
    return this.table[this.at + FIELD_WORDS * field];
  }

  end(field: number): number {
    return this.table[this.at + FIELD_WORDS * field + 1];
  }

  isEmpty(field: number): boolean {
    return field >= this.count || this.start(field) === this.end(field);
  }

  text(field: number): string {
    if (field >= this.count) return '';
    const text = textOf(this.bytes, this.start(field), this.end(field));
    return this.bytes[this.start(field) - 1] === QUOTE ? text.replaceAll('""', '"') : text;
  }

  texts(): string[] {
    return Array.from({ length: this.count }, (_, field) => this.text(field));
  }

  line(): string {
    return textOf(this.bytes, this.lineStart, this.lineEnd).trim();
  }

  expectFields(least: number, most: number): void {
    if (this.count >= least && this.count <= most) return;
    const expected =
      least === most ? least : most === Number.POSITIVE_INFINITY ? `${least} or more` : `${least} to ${most}`;
    throw new BadRow(`expected ${expected} fields, found ${this.count} in ${quote(this.line())}`);
  }

  /** A hash of a short field that ignores letter case. Compare it with `wordCode`. */
  word(field: number): number {
    const { bytes } = this;
    let code = 0;
    for (let i = this.start(field), end = this.end(field); i < end; i++) code = foldWord(code, bytes[i]);
    return code;
  }

  /** A whole number that is not negative. Above 2^53 it is approximate, and so past every limit. */
  integer(field: number, what: string): number {
    const at = this.at + FIELD_WORDS * field;
    const low = this.table[at + 2];
    return low >= 0 ? this.table[at + 3] * 1e9 + low : this.unusualInteger(field, what);
  }

  private unusualInteger(field: number, what: string): number {
    const text = inFull(this.text(field)) ?? this.text(field);
    if (/^\+?\d+([.,]00?)?$/.test(text)) return Number.parseInt(text, 10);
    if (/^0x[\da-f]+$/i.test(text)) return Number(text);
    throw notANumber(what, text, 'a whole number of 0 or more');
  }

  /** A number of 0 or more, which may have a fraction. An empty field is 0. */
  duration(field: number, what: string): number {
    if (this.isEmpty(field)) return 0;
    if (this.table[this.at + FIELD_WORDS * field + 2] >= 0) return this.integer(field, what);
    const text = this.text(field);
    if (/^\+?(\d+(\.\d*|,\d\d?)?|\.\d+)(e-\d+)?$/i.test(text)) return Number(text.replace(',', '.'));
    throw notANumber(what, text, 'a number of 0 or more');
  }

  /** Time since the first one read, in the field's own unit. */
  time(field: number): number {
    const at = this.at + FIELD_WORDS * field;
    const low = this.table[at + 2];
    return low >= 0 ? this.sinceOrigin(this.table[at + 3], low) : this.fractionalTime(field);
  }

  private fractionalTime(field: number): number {
    const { bytes } = this;
    const start = this.start(field);
    const end = this.end(field);
    let point = start;
    while (point < end && bytes[point] !== POINT && bytes[point] !== COMMA) point++;
    const billions = Math.max(start, point - 9);
    const isPlain = point > start && point < end && billions - start <= 9 && end - point <= 10;
    const high = isPlain ? digits(bytes, start, billions) : -1;
    const low = digits(bytes, billions, point);
    const fraction = digits(bytes, point + 1, end);
    if ((high | low | fraction) < 0) return this.unusualTime(field);
    return this.sinceOrigin(high, low + fraction / POWERS_OF_TEN[end - point - 1]);
  }

  /** Long, signed or very small numbers; and dates, as seconds. */
  private unusualTime(field: number): number {
    const text = inFull(this.text(field)) ?? this.text(field);
    const long = /^(\d+)(\d{9}(?:[.,]\d*)?)$/.exec(text);
    if (long) return this.sinceOrigin(Number(long[1]), Number(long[2].replace(',', '.')));
    if (/^[+-]?(\d+[.,]?\d*|[.,]\d+)(e-\d+)?$/i.test(text)) return this.sinceOrigin(0, Number(text.replace(',', '.')));
    const date = parseDate(text);
    if (!date) throw notANumber('time', text, 'a number, or a date such as 2024-01-31T23:59:59Z');
    return date.isTimeOfDay ? this.sinceOrigin(0, date.seconds, 86_400) : this.secondsSince(date.seconds);
  }

  /** For a format that finds the time by itself. */
  secondsSince(seconds: number): number {
    return this.sinceOrigin(0, seconds);
  }

  /** The first time that was read. */
  get origin(): number {
    return this.originHigh * 1e9 + this.originLow;
  }

  /** A clock that falls from the end of its `period` to the start has wrapped, as a counter of 32 bits does. */
  private sinceOrigin(high: number, low: number, period = 2 ** 32): number {
    if (Number.isNaN(this.originHigh)) {
      this.originHigh = high;
      this.originLow = low;
    }
    const time = (high - this.originHigh) * 1e9 + (low - this.originLow);
    if (
      this.lastTime - time > 0.5 * period &&
      this.origin + this.lastTime < period &&
      (period < 2 ** 32 || this.lastTime - time > 0.9 * period)
    )
      this.wraps += period;
    this.lastTime = time;
    return time + this.wraps;
  }
}

/** The value of up to nine digits, or -1 if there is anything else. */
function digits(bytes: Buffer, start: number, end: number): number {
  let value = 0;
  for (let i = start; i < end; i++) {
    const digit = bytes[i] - ZERO;
    if (digit >>> 0 > 9) return -1;
    value = (Math.imul(value, 10) + digit) | 0;
  }
  return value;
}

export function isNumeric(field: string): boolean {
  return /^[+-]?(\d+([.,]\d+)*(e[+-]?\d+)?|0x[\da-f]+)$/i.test(field);
}

/** Scientific notation, written out; undefined for anything else, and where digits before the point are lost. */
function inFull(text: string): string | undefined {
  const [, first, rest = '', exponent] = /^(\d)(?:[.,](\d+))?e\+?(\d+)$/i.exec(text) ?? [];
  if (!(Number(exponent) <= rest.length)) return undefined;
  return `${first}${rest.slice(0, Number(exponent))}.${rest.slice(Number(exponent))}`.replace(/\.0*$/, '');
}

export function isRounded(text: string): boolean {
  return /^\d([.,]\d+)?e\+\d+$/i.test(text) && inFull(text) === undefined;
}

/** A line that starts with #, unless that is a spreadsheet's error in the first cell. */
export function isComment(line: string): boolean {
  return /^(#(?![A-Z][A-Z/0]*[!?]|N\/A|##+[,;\t])|\/\/ )/.test(line);
}

export function notANumber(what: string, text: string, expected: string): BadRow {
  if (isRounded(text)) {
    return new BadRow(
      `${what} ${text} was rounded to scientific notation, probably by a spreadsheet; use the original file`,
    );
  }
  const advice = /^\d{1,3}([,. '\u00a0\u202f]\d{3})+$/.test(text) ? '; write it without digit grouping' : '';
  return new BadRow(`${what} ${quote(text)} is not ${expected}${advice}`);
}

/** The width in bytes of the white space, end-of-file mark or byte-order mark at `at`; 0 if there is none. */
function padding(bytes: Buffer, at: number): number {
  const byte = bytes[at];
  if (byte === 32 || byte === 9 || byte === RETURN || byte === 26) return 1;
  if (byte === 0xc2 && bytes[at + 1] === 0xa0) return 2;
  return byte === 0xef && bytes[at + 1] === 0xbb && bytes[at + 2] === 0xbf ? 3 : 0;
}

function closingQuote(bytes: Buffer, opening: number, end: number): number {
  for (let i = opening + 1; i < end; i++) {
    if (bytes[i] !== QUOTE) continue;
    if (bytes[i + 1] !== QUOTE) return i;
    i++;
  }
  return -1;
}

function foldWord(code: number, byte: number): number {
  return (Math.imul(code, 131) + (byte >= 65 && byte <= 90 ? byte + 32 : byte)) & 0x3fffffff;
}

export function wordCode(word: string): number {
  return Buffer.from(word).reduce(foldWord, 0);
}

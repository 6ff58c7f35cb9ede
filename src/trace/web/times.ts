import type { Cells } from '../bytes/cells.js';
import { parseDate } from '../bytes/dates.js';
import { BadRow, isRounded, notANumber, textOf } from '../bytes/row.js';

const DAY = 86_400;
const POINT = 46;

const isDigit = (byte: number): boolean => byte >= 48 && byte <= 57;

/** Reads the times of a log's entries, as seconds since the first. The text of a second is parsed once. */
export class EntryTimes {
  /** The first time, in seconds. */
  origin = Number.NaN;
  /** The last time's text, without its fraction, and then its date's; and what they came to. */
  private readonly text = Buffer.alloc(128);
  private length = -1;
  private seconds = 0;
  private form: 'number' | 'date' | 'time of day' = 'number';
  private days = 0;

  /** `numberTicks` is how many make a second, where times are numbers. */
  constructor(private readonly numberTicks: number) {}

  read(cells: Cells, column: number, dateColumn: number): number {
    const { bytes } = cells;
    const start = cells.start(column);
    const end = cells.end(column);
    let digitsEnd = start;
    while (digitsEnd < end && isDigit(bytes[digitsEnd])) digitsEnd++;
    // A fraction follows a plain number, or the seconds of a time of day.
    let point = digitsEnd;
    if (bytes[point] !== POINT || point - start < 5)
      while (point < end && !(bytes[point] === POINT && bytes[point - 3] === 58)) point++;
    let after = Math.min(point + 1, end);
    let [fraction, scale] = [0, 1];
    for (; after < end && isDigit(bytes[after]); after++) {
      fraction = 10 * fraction + bytes[after] - 48;
      scale *= 10;
    }
    const timeLength = this.copy(bytes, after, end, this.copy(bytes, start, point, 0));
    const length = this.copy(bytes, cells.start(dateColumn), cells.end(dateColumn), timeLength);
    if (length !== this.length) {
      this.length = -1;
      this.parse(textOf(this.text, 0, timeLength), cells.text(dateColumn), cells.text(column));
      this.length = length;
    }
    const part = fraction / scale / (this.form === 'number' ? this.numberTicks : 1);
    if (Number.isNaN(this.origin)) this.origin = this.seconds + part;
    return this.seconds - this.origin + part;
  }

  /**
   * When the day of the last time began, given its seconds since midnight. Undefined if it was a number, and NaN if
   * the day cannot be told from its text alone.
   */
  midnight(clock: number): number | undefined {
    if (this.form === 'number') return undefined;
    return this.form === 'date' && Number.isInteger(this.seconds) ? this.seconds - clock : Number.NaN;
  }

  /** As `read`, for a later time that is already in parts. `ticks` is the number, or the seconds since `midnight`. */
  of(midnight: number | undefined, ticks: number, fraction: number): number {
    const seconds = midnight === undefined ? ticks / this.numberTicks : midnight + ticks;
    if (seconds !== this.seconds) {
      this.seconds = seconds;
      this.length = -1;
    }
    return seconds - this.origin + (midnight === undefined ? fraction / this.numberTicks : fraction);
  }

  /** Copies bytes into `text` at `at`, and returns where they end. Any change voids the last result. */
  private copy(bytes: Buffer, start: number, end: number, at: number): number {
    const { text } = this;
    for (let i = start; i < end; i++) {
      if (text[at + i - start] === bytes[i]) continue;
      text[at + i - start] = bytes[i];
      this.length = -1;
    }
    return Math.min(text.length, at + end - start);
  }

  private parse(time: string, day: string, whole: string): void {
    if (/^\d+([.,]\d+)?(e\+?\d+)?$/i.test(time) && !isRounded(time)) {
      this.form = 'number';
      this.seconds = Number(time.replace(',', '.')) / this.numberTicks;
      return;
    }
    const date = parseDate(day ? `${day} ${time}` : time);
    if (!date && whole === '') throw new BadRow('the entry has no time');
    if (!date) throw notANumber('time', day ? `${day} ${whole}` : whole, 'a date, or a number');
    if (date.isTimeOfDay && date.seconds + DAY * this.days < this.seconds - DAY / 2) this.days++;
    this.form = date.isTimeOfDay ? 'time of day' : 'date';
    this.seconds = date.seconds + (date.isTimeOfDay ? DAY * this.days : 0);
  }
}

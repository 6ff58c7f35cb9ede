import { type Row, textOf } from './row.js';

const DASH = 45;

/** The fields of one entry of a log, as ranges of bytes. Column -1 is one that the log lacks, and is always empty. */
export class Cells {
  bytes: Buffer = Buffer.alloc(0);
  private readonly ranges: Int32Array;

  constructor(readonly width: number) {
    this.ranges = new Int32Array(2 * width + 2);
  }

  /** Starts an entry in these bytes, with every field empty. */
  reset(bytes: Buffer): void {
    this.bytes = bytes;
    this.ranges.fill(0);
  }

  set(column: number, start: number, end: number): void {
    this.ranges[2 * column + 2] = start;
    this.ranges[2 * column + 3] = end;
  }

  setFrom(row: Row): void {
    this.reset(row.bytes);
    for (let i = Math.min(row.count, this.width) - 1; i >= 0; i--) this.set(i, row.start(i), row.end(i));
  }

  start(column: number): number {
    return this.ranges[2 * column + 2];
  }

  end(column: number): number {
    return this.ranges[2 * column + 3];
  }

  /** Logs write a dash for nothing. */
  isEmpty(column: number): boolean {
    const start = this.start(column);
    const length = this.end(column) - start;
    return length === 0 || (length === 1 && this.bytes[start] === DASH);
  }

  text(column: number): string {
    return textOf(this.bytes, this.start(column), this.end(column));
  }

  texts(): string[] {
    const texts: string[] = [];
    for (let column = 0; column < this.width; column++) texts.push(this.end(column) > 0 ? this.text(column) : '');
    return texts;
  }

  /** The value of a field that is nothing but digits, or else -1. */
  digits(column: number): number {
    const { bytes } = this;
    const end = this.end(column);
    let value = 0;
    for (let i = this.start(column); i < end; i++) {
      if (bytes[i] < 48 || bytes[i] > 57) return -1;
      value = 10 * value + bytes[i] - 48;
    }
    return end > this.start(column) ? value : -1;
  }
}

/** Finds the fields in the lines of one layout. */
export interface Cutter {
  /** The name of each column. */
  readonly names: readonly string[];
  /** Those of the last line that was cut. */
  readonly cells: Cells;
  /** Returns false if the line is not of this layout. */
  cut(bytes: Buffer, start: number, end: number): boolean;
}

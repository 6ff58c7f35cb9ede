import { parseDate } from '../bytes/dates.js';
import { isComment, isNumeric, Row, textOf, WHITESPACE, WHOLE_LINE } from '../bytes/row.js';
import { headerColumns } from '../formats/column-names.js';
import type { Preview } from '../formats/format.js';
import type { TraceOptions } from '../options.js';

const SEPARATORS = [',', ';', '\t', '|'].map((separator) => separator.charCodeAt(0));

/** Lines that detection tries every format on. */
const SAMPLED_LINES = 40;
/** Rows whose values are checked against their columns and units. */
const CHECKED_ROWS = 400;
/** A title and a header together take no more lines than this. */
const PREAMBLE_LINES = 12;

export interface SampledLine {
  readonly text: string;
  /** Where it starts in `bytes`, and its number in the file. */
  readonly start: number;
  readonly number: number;
}

function isValue(field: string): boolean {
  return isNumeric(field) || parseDate(field) !== undefined;
}

/** The first lines of a text trace, with what can be told from them before its format is known. */
export class TextSample {
  /** Every whole line of the head that is not blank. */
  readonly all: SampledLine[] = [];
  readonly lines: SampledLine[];
  readonly isBlank: boolean;
  private readonly bytes: Buffer;

  /** With `given`, no other separator is tried. */
  constructor(
    head: Buffer,
    complete: boolean,
    readonly given?: number,
  ) {
    this.bytes = complete ? Buffer.concat([head, Buffer.from('\n')]) : head.subarray(0, head.lastIndexOf(10) + 1);
    for (let start = 0, number = 1; start < this.bytes.length; number++) {
      const end = this.bytes.indexOf(10, start);
      const text = textOf(this.bytes, start, end).trim();
      if (!/^[\s,;|"]*$/.test(text) && text !== '\x1a') this.all.push({ text, start, number });
      start = end + 1;
    }
    this.lines = this.all.slice(0, SAMPLED_LINES);
    this.isBlank = this.all.length === 0 && this.bytes.toString().trim() === '';
  }

  split(line: SampledLine, row: Row): Row {
    row.split(this.bytes, line.start);
    return row;
  }

  fields(line: SampledLine, separator: number): string[] {
    return this.split(line, new Row(separator)).texts();
  }

  /** A header that ends in empty names still has their columns. */
  padded(fields: string[], line: SampledLine, separator: number): string[] {
    const unnamed = line.text.length - line.text.replace(/[,;|]+$/, '').length;
    return line.text.charCodeAt(line.text.length - 1) === separator ? [...fields, ...Array(unnamed).fill('')] : fields;
  }

  /** What a format may look at, from the line at `first` on. */
  preview(first: number, separator: number, options: TraceOptions, header?: string[]): Preview {
    const lines = this.all.slice(first);
    const rows =
      separator === WHOLE_LINE
        ? []
        : lines
            .slice(0, CHECKED_ROWS)
            .filter(({ text }) => !isComment(text))
            .map((line) => this.fields(line, separator));
    return { lines: lines.map(({ text }) => text), rows, header, options };
  }

  /** The separators under which at least half the lines have several fields, the one with most fields first. */
  separators(): number[] {
    if (this.given !== undefined) return [this.given];
    const typicalFields = (separator: number): number => {
      const row = new Row(separator);
      const counts = this.lines.map((line) => this.split(line, row).count).sort((a, b) => a - b);
      return counts[counts.length >> 1];
    };
    const marks = SEPARATORS.filter((separator) => typicalFields(separator) > 1);
    marks.sort((a, b) => typicalFields(b) - typicalFields(a));
    return typicalFields(WHITESPACE) > 1 ? [...marks, WHITESPACE] : marks;
  }

  /** Whether a line has a row's share of numbers. If it cannot be read, it is then damage and not a title. */
  looksLikeData(line: SampledLine): boolean {
    if (isComment(line.text)) return false;
    const words = line.text.split(/[\s,;|"]+/).filter(Boolean);
    const numbers = words.filter(isNumeric).length;
    return /^\d{9}/.test(words[0]) || (numbers >= 2 && numbers >= 0.4 * words.length) || numbers === words.length;
  }

  /** The last of the first few lines that names the columns: the line, and its fields. */
  header(separator: number, before: number): { line: SampledLine; fields: string[] } | undefined {
    // Keys and titles can be phrases such as "file one", so words need more to pass for a header than fields do.
    const leastNamed = before < this.lines.length ? 0.6 : 1;
    for (const line of this.lines.slice(0, Math.min(before, PREAMBLE_LINES)).reverse()) {
      const fields = this.fields(line, separator).map((field, i) => (i === 0 ? field.replace(/^#\s*/, '') : field));
      const named = headerColumns(fields).filter(({ role, isWeak }) => !isWeak || role === 'key').length;
      const enough =
        separator === WHOLE_LINE ? named === 1 : named >= 1 && fields.length > 1 && named >= fields.length / 8;
      if (enough && !fields.some(isValue) && (separator !== WHITESPACE || named >= leastNamed * fields.length)) {
        return { line, fields };
      }
    }
    return undefined;
  }

  /** How many lines at the top are a title or a header, given which lines the format can read. */
  preamble(readable: readonly boolean[], separator: number): number {
    const sound = this.lines[readable.indexOf(true)];
    const width = sound && separator !== WHITESPACE ? this.fields(sound, separator).length : 0;
    const isRowShaped = (line: SampledLine): boolean => {
      const fields = this.fields(line, separator);
      return width > 1 && fields.length >= width && fields.some(isNumeric) && !isComment(line.text);
    };
    const first = this.lines.findIndex((line, i) => readable[i] || this.looksLikeData(line) || isRowShaped(line));
    return first > PREAMBLE_LINES ? 0 : Math.max(first, 0);
  }

  /** How many lines at the top have no number in any field, or fewer fields than the rows below. */
  linesWithoutNumbers(separator: number): number {
    const width = this.fields(this.lines[this.lines.length - 1], separator).length;
    const first = this.lines.findIndex((line) => {
      const fields = this.fields(line, separator);
      return fields.some(isValue) && (fields.length >= width || this.looksLikeData(line));
    });
    return first < 0 ? this.lines.length : first;
  }
}

import type { Row } from '../bytes/row.js';
import type { TraceOptions } from '../options.js';
import type { RequestSink } from '../requests.js';
import type { Traits } from '../trace.js';
import type { Layout } from './layout.js';

/** What a text format may look at before it reads. */
export interface Preview {
  /** The first lines of the file, without blank ones. */
  readonly lines: readonly string[];
  /** The fields of the header, for `csv`. */
  readonly header?: readonly string[];
  readonly options: TraceOptions;
}

export interface RowReader extends Traits {
  /** Reads one row that is not blank, or throws a BadRow. */
  read(row: Row, sink: RequestSink): void;
}

export interface TextFormat {
  readonly kind: 'text';
  readonly name: string;
  readonly description: string;
  /** The separator as published. Detection tries others too, unless this is WHOLE_LINE. */
  readonly separator: number;
  /** For formats of fixed columns: lets detection check a header against them. */
  readonly layout?: Layout;
  /** Recognises the format from its first lines. Without it, detection counts the rows that can be read. */
  announces?(lines: readonly string[]): boolean;
  /** A further test on a readable row, for formats that would accept too much. */
  resembles?(row: Row, index: number): boolean;
  reader(preview: Preview): RowReader;
}

export interface RecordReader extends Traits {
  readonly recordBytes: number;
  /** Whether the record at `at` is what this format would write. */
  resembles(bytes: Buffer, at: number): boolean;
  /** Reads the record at `at`, or throws a BadRow. */
  read(bytes: Buffer, at: number, sink: RequestSink): void;
}

export interface BinaryFormat {
  readonly kind: 'binary';
  readonly name: string;
  readonly description: string;
  /** Whether every record carries a mark, so that a resemblance is no accident. */
  readonly isMarked?: boolean;
  reader(head: Buffer): RecordReader;
}

export type Format = TextFormat | BinaryFormat;

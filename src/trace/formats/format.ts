import type { Row } from '../bytes/row.js';
import type { TraceOptions } from '../options.js';
import type { RequestSink } from '../requests.js';
import type { Explanation, Traits } from '../trace.js';
import type { FormatFlag } from './flags.js';
import type { Layout } from './layout.js';

/** What a text format may look at before it reads. */
export interface Preview {
  /** The first lines of the file, without blank ones; and the same as fields. */
  readonly lines: readonly string[];
  readonly rows: readonly (readonly string[])[];
  readonly header?: readonly string[];
  readonly options: TraceOptions;
}

interface Reader extends Traits {
  /** The flags that it follows. Any other is refused. */
  readonly flags?: readonly FormatFlag[];
  /** Whether some rows give no size, or only a part's, so that sizes have to be found or guessed. */
  readonly lacksSomeSizes?: boolean;
  /** Whether its times are dates with no time zone, which are taken as UTC. */
  readonly lacksZone?: boolean;
  /** For a table: what it takes each column for. */
  readonly columns?: Explanation['columns'];
}

/** Reads the line that starts here, with the format's `read`. */
export type LineReader = (start: number) => void;

export interface RowReader extends Reader {
  /** Whether a terminal's colour codes are taken out of its lines first. */
  readonly ignoresColours?: boolean;
  /** Reads one row that is not blank, or throws a BadRow. */
  read(row: Row, sink: RequestSink): void;
  /**
   * A quick way through the commonest lines from `start` on, which it counts in the sink's remarks. It may hand any other
   * to `readLine`, or stop there. Returns where it stopped.
   */
  readPlain?(bytes: Buffer, start: number, end: number, sink: RequestSink, readLine: LineReader): number;
  /** Gives up a request that it was holding back for the next row. */
  finish?(sink: RequestSink): void;
}

export interface RecordReader extends Reader {
  readonly recordBytes: number;
  /** What comes before the first record, and how many records that promises, if any. */
  readonly headerBytes?: number;
  readonly records?: number;
  /** Whether the record at `at` is what this format would write. */
  resembles(bytes: Buffer, at: number): boolean;
  /** Reads the record at `at`, or throws a BadRow. */
  read(bytes: Buffer, at: number, sink: RequestSink): void;
  /** The same for all the records up to `end`, where none can be bad. */
  readAll?(bytes: Buffer, end: number, sink: RequestSink): void;
}

interface NamedFormat {
  readonly name: string;
  readonly description: string;
  /** Whether its objects are taken with their sizes, unless the user says not to. */
  readonly takesObjects?: boolean;
}

export interface TextFormat extends NamedFormat {
  readonly kind: 'text';
  /** The separator as published. Detection tries others too, unless this is WHOLE_LINE. */
  readonly separator: number;
  /** For formats of fixed columns: lets detection check a header against them. */
  readonly layout?: Layout;
  /** Recognises the format from its first lines. Without it, detection counts the rows that can be read. */
  announces?(lines: readonly string[]): boolean;
  /** A further test on a readable row, for formats that would accept too much. */
  resembles?(row: Row): boolean;
  /** For a format of bare numbers, which many tables fit: whether those of the first rows make sense in it. */
  makesSense?(rows: readonly (readonly number[])[]): boolean;
  reader(preview: Preview): RowReader;
}

export interface BinaryFormat extends NamedFormat {
  readonly kind: 'binary';
  /** Whether every record carries a mark, so that a resemblance is no accident. */
  readonly isMarked?: boolean;
  /** Whether any bytes would fit it, so that it is never detected. */
  readonly mustBeNamed?: boolean;
  reader(head: Buffer, options: TraceOptions): RecordReader;
}

export type Format = TextFormat | BinaryFormat;

import type { Chunks } from '../bytes/chunks.js';
import type { RequestSink, Requests } from '../requests.js';
import type { Format, RecordReader, RowReader } from './format.js';
import type { BadRows } from './read.js';

/** A settled way to read a file. */
export interface Reading {
  readonly format: Format;
  readonly reader: RowReader | RecordReader;
  /** For text. */
  readonly separator?: number;
  read(chunks: Chunks, sink: RequestSink, badRows: BadRows): AsyncGenerator<Requests>;
}

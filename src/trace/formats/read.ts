import { InputError, type Notify } from '../../base/errors.js';
import { type Chunks, release } from '../bytes/chunks.js';
import { withoutColours } from '../bytes/escapes.js';
import { BadRow, isComment, Row } from '../bytes/row.js';
import { scanRows } from '../bytes/scan-rows.js';
import type { TextPlan } from '../detect/text.js';
import { LIMITS } from '../limits.js';
import type { RequestSink, Requests } from '../requests.js';
import type { RecordReader } from './format.js';

/** Decides what becomes of rows that cannot be read. */
export class BadRows {
  skipped = 0;
  first = '';

  constructor(
    private readonly skip: boolean,
    private readonly format: string,
  ) {}

  handle(where: string, error: unknown): void {
    if (!(error instanceof BadRow)) throw error;
    if (error.fatal) throw new InputError(`${where}: ${error.cause}`);
    if (!this.skip) {
      throw new InputError(`${where}: ${error.cause} (read as ${this.format}). Mend it, or pass --skip-bad-rows`);
    }
    if (this.skipped++ === 0) this.first = `${where}: ${error.cause}`;
  }

  report(onNotice: Notify | undefined): void {
    const { skipped, first } = this;
    if (skipped > 0) onNotice?.(`skipped ${skipped} bad row${skipped === 1 ? '' : 's'}; the first was ${first}`);
  }
}

export function lineTooLong(where: string): InputError {
  return new InputError(
    `${where}: the line is longer than the limit of 1 MiB; is this a trace, with a row on each line?`,
  );
}

/** Runs `read`, then hands over what it put in the sink, even if it failed: a selection may end before the fault. */
function* drained(sink: RequestSink, read: () => void): Generator<Requests> {
  try {
    read();
  } finally {
    if (sink.requests.length > 0) yield sink.requests;
    sink.requests.length = 0;
  }
}

/** `placeOf` names a line, given its number. */
export async function* readRows(
  placeOf: (line: number) => string,
  chunks: Chunks,
  plan: TextPlan,
  sink: RequestSink,
  badRows: BadRows,
): AsyncGenerator<Requests> {
  const { reader, preambleEnd } = plan;
  const row = new Row(plan.separator);
  let lineNumber = 0;

  function readRow(): void {
    lineNumber++;
    if (row.lineEnd - row.lineStart > LIMITS.lineBytes + 1) throw lineTooLong(placeOf(lineNumber));
    if (row.count === 0) return;
    if (lineNumber <= preambleEnd) {
      sink.remarks.headings++;
      return;
    }
    sink.remarks.rows++;
    try {
      reader.read(row, sink);
    } catch (error) {
      const text = row.line();
      const harmless = isComment(text) || plan.preamble.includes(text) || /^[\s,;|"]*$/.test(text);
      if (harmless && error instanceof BadRow && !error.fatal) sink.remarks.headings++;
      else badRows.handle(placeOf(lineNumber), error);
    }
  }

  function readPlain(chunk: Buffer): number {
    if (!reader.readPlain || lineNumber < preambleEnd || sink.isRowByRow) return 0;
    let rows = sink.remarks.rows;
    const stop = reader.readPlain(chunk, 0, chunk.length, sink, (lineStart) => {
      lineNumber += sink.remarks.rows - rows;
      row.split(chunk, lineStart);
      readRow();
      rows = sink.remarks.rows;
    });
    lineNumber += sink.remarks.rows - rows;
    return stop;
  }

  /** Reads whole lines. Returns whether the quick way took them all. */
  function readLines(given: Buffer): boolean {
    const lines = reader.ignoresColours ? withoutColours(given) : given;
    const stop = readPlain(lines);
    if (stop < lines.length) scanRows(lines, stop, lines.length, row, readRow);
    return stop === lines.length;
  }

  let partial: Buffer[] = [];
  let partialBytes = 0;
  function finishLine(rest: Buffer): void {
    const line = Buffer.concat([...partial, rest]);
    partial = [];
    partialBytes = 0;
    readLines(line);
  }

  for await (const chunk of chunks) {
    const end = chunk.lastIndexOf(10) + 1;
    let isPlain = false;
    if (end > 0) {
      yield* drained(sink, () => {
        const start = partialBytes > 0 ? chunk.indexOf(10) + 1 : 0;
        if (start > 0) finishLine(chunk.subarray(0, start));
        isPlain = readLines(chunk.subarray(start, end));
        if (sink.isRowByRow) reader.finish?.(sink);
      });
    }
    if (end < chunk.length) partial.push(Buffer.from(chunk.subarray(end)));
    partialBytes += chunk.length - end;
    // A format that was shown a row may have kept its bytes.
    if (isPlain) release(chunk);
    if (partialBytes > LIMITS.lineBytes + 1) throw lineTooLong(placeOf(lineNumber + 1));
  }
  if (partialBytes > 0) yield* drained(sink, () => finishLine(Buffer.from('\n')));
  yield* drained(sink, () => reader.finish?.(sink));
}

export async function* readRecords(
  name: string,
  chunks: Chunks,
  reader: RecordReader,
  sink: RequestSink,
  badRows: BadRows,
): AsyncGenerator<Requests> {
  const { recordBytes } = reader;
  let partial: Buffer = Buffer.alloc(0);
  let records = 0;
  let header = reader.headerBytes ?? 0;

  function readWhole(bytes: Buffer): void {
    sink.remarks.rows += bytes.length / recordBytes;
    if (reader.readAll) {
      records += bytes.length / recordBytes;
      reader.readAll(bytes, bytes.length, sink);
      return;
    }
    for (let at = 0; at < bytes.length; at += recordBytes) {
      records++;
      try {
        reader.read(bytes, at, sink);
      } catch (error) {
        badRows.handle(`${name}: record ${records}`, error);
      }
    }
  }

  for await (const whole of chunks) {
    const chunk = header > 0 ? whole.subarray(header) : whole;
    header -= whole.length - chunk.length;
    // A record that spans two chunks is put together by itself, which spares copying the rest.
    const start = partial.length > 0 ? Math.min(chunk.length, recordBytes - partial.length) : 0;
    const joined = Buffer.concat([partial, chunk.subarray(0, start)]);
    const end = chunk.length - ((chunk.length - start) % recordBytes);
    partial = joined.length % recordBytes > 0 ? joined : Buffer.from(chunk.subarray(end));
    yield* drained(sink, () => {
      if (joined.length === recordBytes) readWhole(joined);
      readWhole(chunk.subarray(start, end));
    });
    if (reader.readAll) release(chunk);
  }
  if (partial.length > 0) {
    const cause = `the file is cut short, at ${partial.length} of this record's ${recordBytes} bytes`;
    badRows.handle(`${name}: record ${records + 1}`, new BadRow(cause));
  } else if (records < (reader.records ?? 0)) {
    const cause = `the file is cut short: its header promises ${reader.records} records`;
    badRows.handle(`${name}: record ${records + 1}`, new BadRow(cause));
  }
}

import type { Chunks } from './bytes/chunks.js';
import { textOf, WHOLE_LINE } from './bytes/row.js';
import { keyText } from './convert.js';
import { BadRows } from './formats/read.js';
import type { Reading } from './formats/reading.js';
import { BLOCK_HIGH_MASK, WORD } from './keys/key.js';
import { partOf } from './objects/size-guesses.js';
import { Outcome } from './outcomes.js';
import type { RequestSink } from './requests.js';
import { Op } from './requests.js';
import type { Explanation, Traits } from './trace.js';

const SHOWN_ROWS = 8;
const SHOWN_REQUESTS = 4;
const OUTCOME_NAMES = Object.keys(Outcome);
const OP_NAMES = Object.keys(Op);

function requestText(
  { requests, volumes, takesObjects }: RequestSink,
  i: number,
  { level, hasTimes, hasOps }: Traits,
): string {
  const { keys, counts, details } = requests;
  const first = (keys[2 * i + 1] & BLOCK_HIGH_MASK) * WORD + (keys[2 * i] >>> 0);
  const blocks =
    counts[i] === 0 ? 'no block' : counts[i] === 1 ? `block ${first}` : `blocks ${first} to ${first + counts[i] - 1}`;
  const [keyBytes, valueBytes, ttl] = takesObjects && details ? details.subarray(3 * i, 3 * i + 3) : [];
  const volume = volumes.names[requests.volumes[i]];
  const parts = [
    hasOps && requests.ops[i] !== Op.unknown ? OP_NAMES[requests.ops[i]] : 'use',
    level === 'objects'
      ? `key ${keys[2 * i + 1] >>> 21 === 0 ? keyText(keys[2 * i], keys[2 * i + 1]) : `#${(keys[2 * i] >>> 0).toString(16)}`}`
      : blocks,
    volume !== undefined && `of ${volume}`,
    valueBytes > 0 && `(${keyBytes + valueBytes} bytes)`,
    valueBytes < 0 && `(at least ${keyBytes + partOf(valueBytes)} bytes)`,
    ttl > 0 && `with a TTL of ${ttl} s`,
    hasTimes && `at ${Number(requests.times[i].toFixed(6))} s`,
    requests.outcomes?.[i] && `[${OUTCOME_NAMES[requests.outcomes[i]]}]`,
  ];
  return parts.filter(Boolean).join(' ');
}

/** Reads the head of a file a row at a time, with a reader and a sink that nothing else uses. */
export async function explain(
  { format, reader, separator, read }: Reading,
  head: Buffer,
  sink: RequestSink,
): Promise<Explanation> {
  const recordBytes = 'recordBytes' in reader ? reader.recordBytes : 0;
  sink.isRowByRow = true;
  const rows: Explanation['rows'] = [];
  async function* oneByOne(): Chunks {
    const first = ('headerBytes' in reader && reader.headerBytes) || 0;
    if (first > 0) yield head.subarray(0, first);
    // Enough rows are shown for some to have become accesses.
    for (let at = first; at < head.length && rows.filter((row) => row.became.length > 0).length < SHOWN_ROWS; ) {
      const end = recordBytes ? at + recordBytes : head.indexOf(10, at) + 1 || head.length;
      const text = recordBytes ? head.toString('hex', at, end) : textOf(head, at, end).trim();
      if (rows.length >= 2 * SHOWN_ROWS && rows.at(-1)?.became.length === 0) rows.pop();
      if (text) rows.push({ text: text.length > 200 ? `${text.slice(0, 200)}…` : text, became: [] });
      yield head.subarray(at, end);
      at = end;
    }
  }
  for await (const { length } of read(oneByOne(), sink, new BadRows(true, format.name))) {
    const became = Array.from({ length: Math.min(length, SHOWN_REQUESTS) }, (_, i) => requestText(sink, i, reader));
    rows[rows.length - 1].became =
      length > SHOWN_REQUESTS ? [...became, `and ${length - SHOWN_REQUESTS} more`] : became;
  }
  const character = separator === undefined || separator === WHOLE_LINE ? undefined : String.fromCharCode(separator);
  return {
    format: format.name,
    description: format.description,
    separator: character,
    columns: reader.columns ?? [],
    rows,
  };
}

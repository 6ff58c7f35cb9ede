import { startKernel } from '../../base/kernel.js';
import { BadRow, WHOLE_LINE } from '../bytes/row.js';
import type { RequestSink } from '../requests.js';
import { Op } from '../requests.js';
import { checkKey } from './columns.js';
import type { TextFormat } from './format.js';

const MARKER = '*'.charCodeAt(0);

interface KeysExports {
  scan(start: number, end: number, keys: number): number;
  stoppedAt(): number;
}

function readPlain(
  bytes: Buffer,
  start: number,
  end: number,
  { requests, remarks, takesObjects }: RequestSink,
): number {
  if (takesObjects) return start;
  // The kernel reads a little past the end. A line has two bytes at least, and its key eight.
  const keysStart = (end - start + 32) & ~7;
  const { exports, words } = startKernel<KeysExports>('keys', keysStart + 4 * (end - start));
  new Uint8Array(words.buffer).set(bytes.subarray(start, end));
  const found = words.subarray(keysStart / 4, exports.scan(0, end - start, keysStart) / 4);
  const first = requests.length;
  requests.appendKeys(found.length / 2);
  requests.keys.set(found, 2 * first);
  requests.times.fill(0, first, requests.length);
  remarks.rows += found.length / 2;
  return start + exports.stoppedAt();
}

export const keys: TextFormat = {
  kind: 'text',
  name: 'keys',
  description: 'one key per line, any text',
  separator: WHOLE_LINE,
  reader: () => ({
    level: 'objects',
    hasTimes: false,
    hasOps: false,
    readPlain,
    read(row, sink) {
      const start = row.start(0);
      const end = row.end(0);
      if (end - start === 1 && row.bytes[start] === MARKER) return sink.remarks.passOver('markers', true);
      for (let i = start; i < end; i++) {
        if (row.bytes[i] === 0) throw new BadRow('the line holds binary data, not a key');
      }
      checkKey(row, 0);
      sink.namedObject(0, Op.unknown, 0, row, 0, 0);
    },
  }),
};

import { BadRow, WHOLE_LINE } from '../bytes/row.js';
import { Op } from '../requests.js';
import { checkKey } from './columns.js';
import type { TextFormat } from './format.js';

const MARKER = '*'.charCodeAt(0);

export const keys: TextFormat = {
  kind: 'text',
  name: 'keys',
  description: 'one key per line, any text',
  separator: WHOLE_LINE,
  reader: () => ({
    level: 'objects',
    hasTimes: false,
    hasOps: false,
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

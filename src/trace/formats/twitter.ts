import { OpColumn } from './columns.js';
import type { TextFormat } from './format.js';

const OPS = new OpColumn({
  read: ['get', 'gets'],
  write: ['set', 'add', 'replace', 'cas', 'append', 'prepend', 'incr', 'decr'],
  delete: ['delete'],
});

export const twitter: TextFormat = {
  kind: 'text',
  name: 'twitter',
  description: 'Twitter cache traces: time, key, key size, value size, client, op, TTL',
  separator: ','.charCodeAt(0),
  reader: () => ({
    level: 'objects',
    hasTimes: true,
    hasOps: true,
    hasSizes: true,
    hasTtls: true,
    read(row, sink) {
      row.expectFields(7, Number.POSITIVE_INFINITY);
      // A key may hold the separator, so the fields after it are counted from the end.
      const last = row.count - 1;
      const op = OPS.read(row, last - 1);
      const keyBytes = row.integer(last - 4, 'key size');
      const valueBytes = row.integer(last - 3, 'value size');
      if (sink.takesObjects) sink.describe(keyBytes, valueBytes, row.duration(last, 'TTL'));
      sink.namedObject(0, op, row.time(0), row, 1, last - 5);
    },
  }),
};

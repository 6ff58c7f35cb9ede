import { OpColumn } from './columns.js';
import type { TextFormat } from './format.js';
import type { Layout } from './layout.js';
import { TICKS_PER_SECOND, UNIT_BYTES } from './layout.js';
import { columnsOf, flagsOf, settled } from './units.js';

const layout: Layout = {
  fields: [7, Number.POSITIVE_INFINITY],
  time: { column: 0, unit: 's' },
  key: 1,
  keySize: 2,
  valueSize: { column: 3, unit: 'bytes' },
  op: {
    column: 5,
    words: {
      read: ['get', 'gets'],
      write: ['set', 'add', 'replace', 'cas', 'append', 'prepend', 'incr', 'decr'],
      delete: ['delete'],
    },
  },
  ttl: { column: 6, unit: 's' },
};

export const twitter: TextFormat = {
  kind: 'text',
  name: 'twitter',
  description: 'Twitter cache traces: time, key, key size, value size, client, op, TTL',
  separator: ','.charCodeAt(0),
  layout,
  resembles: (row) => /^-?[\d.]*$/.test(row.text(row.count - 1)),
  reader(preview) {
    const own = settled(layout, preview);
    const ops = new OpColumn(own.op?.words ?? {});
    const ticksPerSecond = TICKS_PER_SECOND[own.time?.unit ?? 's'];
    const valueUnit = UNIT_BYTES[own.valueSize?.unit ?? 'bytes'];
    return {
      level: 'objects',
      hasTimes: true,
      hasOps: true,
      hasSizes: true,
      hasTtls: true,
      flags: flagsOf(own),
      columns: columnsOf(own, preview.header),
      read(row, sink) {
        row.expectFields(7, Number.POSITIVE_INFINITY);
        // A key may hold the separator, so the fields after it are counted from the end.
        const last = row.count - 1;
        const op = ops.read(row, last - 1);
        const keyBytes = row.integer(last - 4, 'key size');
        const valueBytes = row.integer(last - 3, 'value size') * valueUnit;
        if (sink.takesObjects) sink.describe(keyBytes, valueBytes, row.duration(last, 'TTL'));
        sink.namedObject(0, op, row.time(0) / ticksPerSecond, row, 1, last - 5);
        sink.origin = row.origin / ticksPerSecond;
      },
    };
  },
};

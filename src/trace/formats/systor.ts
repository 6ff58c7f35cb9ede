import { columnFormat } from './columns.js';
import { READ_WRITE } from './layout.js';

export const systor = columnFormat({
  name: 'systor',
  description: "SYSTOR '17: time, response, R/W or empty, LUN, offset, size",
  separator: ',',
  layout: {
    fields: [6, 6],
    time: { column: 0, unit: 's' },
    op: { column: 2, words: { ...READ_WRITE, unknown: [''] } },
    volume: [3],
    offset: { column: 4, unit: 'bytes' },
    size: { column: 5, unit: 'bytes' },
    numbers: { LUN: 3 },
  },
});

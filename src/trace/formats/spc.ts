import { columnFormat } from './columns.js';
import { READ_WRITE } from './layout.js';

export const spc = columnFormat({
  name: 'spc',
  description: 'SPC (UMass): volume, sector, size, r/w, time, extras',
  separator: ',',
  layout: {
    fields: [5, Number.POSITIVE_INFINITY],
    volume: [0],
    offset: { column: 1, unit: 'sectors' },
    size: { column: 2, unit: 'bytes' },
    op: { column: 3, words: READ_WRITE },
    time: { column: 4, unit: 's' },
    numbers: { volume: 0 },
  },
  // An MSR row with a numeric host has its op in the same column, after a timestamp.
  resembles: (row) => row.text(0).length < 9,
});

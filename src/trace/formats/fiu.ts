import { columnFormat } from './columns.js';
import { READ_WRITE } from './layout.js';

export const fiu = columnFormat({
  name: 'fiu',
  description: 'FIU: time, pid, process, sector, sectors, R/W, major, minor, digest',
  separator: ' ',
  layout: {
    fields: [8, 9],
    time: { column: 0, unit: 'ns' },
    offset: { column: 3, unit: 'sectors' },
    size: { column: 4, unit: 'sectors' },
    op: { column: 5, words: READ_WRITE },
    volume: [6, 7],
    numbers: { pid: 1, major: 6, minor: 7 },
  },
});

import { columnFormat } from './columns.js';
import { READ_WRITE } from './layout.js';

export const msr = columnFormat({
  name: 'msr',
  description: 'MSR Cambridge: time, host, disk, Read/Write, offset, size, response',
  separator: ',',
  layout: {
    fields: [6, 7],
    time: { column: 0, unit: '100ns' },
    volume: [1, 2],
    op: { column: 3, words: READ_WRITE },
    offset: { column: 4, unit: 'bytes' },
    size: { column: 5, unit: 'bytes' },
    numbers: { disk: 2 },
  },
});

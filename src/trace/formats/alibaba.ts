import { columnFormat } from './columns.js';
import { READ_WRITE } from './layout.js';

export const alibaba = columnFormat({
  name: 'alibaba',
  description: 'Alibaba block traces: device, R/W, offset, size, time',
  separator: ',',
  layout: {
    fields: [5, 5],
    volume: [0],
    op: { column: 1, words: READ_WRITE },
    offset: { column: 2, unit: 'bytes' },
    size: { column: 3, unit: 'bytes' },
    time: { column: 4, unit: 'us' },
    numbers: { device: 0 },
  },
});

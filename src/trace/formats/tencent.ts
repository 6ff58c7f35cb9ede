import { columnFormat } from './columns.js';

export const tencent = columnFormat({
  name: 'tencent',
  description: 'Tencent CBS: time, sector, sectors, 0 read / 1 write, volume',
  separator: ',',
  layout: {
    fields: [5, 5],
    time: { column: 0, unit: 's' },
    offset: { column: 1, unit: 'sectors' },
    size: { column: 2, unit: 'sectors' },
    op: { column: 3, words: { read: ['0', '0.0'], write: ['1', '1.0'] } },
    volume: [4],
    numbers: { volume: 4 },
  },
  makesSense: (rows) => rows.filter((row) => row[2] > 0).length >= rows.length / 2,
});

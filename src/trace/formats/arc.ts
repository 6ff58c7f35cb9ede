import { columnFormat } from './columns.js';

export const arc = columnFormat({
  name: 'arc',
  description: 'ARC paper: first block, count, unused, request number',
  separator: ' ',
  layout: {
    fields: [4, 4],
    offset: { column: 0, unit: 'blocks' },
    size: { column: 1, unit: 'blocks' },
    numbers: { 'third field': 2, 'request number': 3 },
  },
  // Any four numbers can be read this way, so detection wants an idle third column or a counter in the fourth.
  resembles: (row, index) => row.text(2) === '0' || [index, index + 1].includes(Number(row.text(3))),
});

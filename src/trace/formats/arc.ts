import { mostly } from '../../base/statistics.js';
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
  // Any four numbers can be read this way, so the last must count the rows, or else the last two be idle.
  makesSense: (rows) =>
    rows.every((row) => row[2] === 0 && row[3] === 0) ||
    ((rows.length > 1 || rows[0][2] === 0) &&
      mostly(rows.slice(1), (row, i) => row[3] === rows[i][3] + 1 && (row[2] === 0 || rows[0][3] <= 1))),
});

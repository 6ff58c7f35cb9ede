import { columnFormat } from './columns.js';

export const cloudphysics = columnFormat({
  name: 'cloudphysics',
  description: 'CloudPhysics CSV: version, time, SCSI op in hex, size, sector',
  separator: ',',
  layout: {
    fields: [5, 5],
    time: { column: 1, unit: 's' },
    op: { column: 2, words: { read: ['28', '8', '08', 'a8', '88'], write: ['2a', 'a', '0a', 'aa', '8a'] } },
    size: { column: 3, unit: 'bytes' },
    offset: { column: 4, unit: 'sectors' },
    numbers: { version: 0 },
  },
  // Other formats have 8, 28 or 88 sectors in the op's column, but no version before it or bytes after it.
  resembles: (row) => ['1', '2'].includes(row.text(0)) && Number(row.text(3)) !== 1 && row.text(2) !== '8',
});

import { columnFormat } from './columns.js';
import { READ_WRITE } from './layout.js';

const METADATA =
  'open close stat lstat fstat access lookup getattr setattr create unlink delete rename mkdir rmdir readdir truncate fsync';

export const files = columnFormat({
  name: 'files',
  description: 'file-level: path, op, offset, size',
  separator: ',',
  layout: {
    level: 'files',
    fields: [2, 4],
    volume: [0],
    op: { column: 1, words: { ...READ_WRITE, metadata: METADATA.split(' ') } },
    offset: { column: 2, unit: 'bytes' },
    size: { column: 3, unit: 'bytes' },
  },
  // A table that starts with a timestamp would otherwise get a file for every row.
  resembles: (row) => !/^[\d.,]+$/.test(row.text(0)),
});

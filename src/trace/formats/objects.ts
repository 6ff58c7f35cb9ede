import { mostly } from '../../base/statistics.js';
import { WHITESPACE } from '../bytes/row.js';
import { SECTOR_BYTES } from '../units.js';
import { columnFormat } from './columns.js';

/**
 * Whether the rows are of a time, an id and a size: time rises, and an id that comes again has the size that it had.
 * To be `sure`, against a format that the rows also fit, there must be more ids than a machine has disks, or repeats.
 */
export function looksLikeObjects(rows: readonly (readonly number[])[], sure: boolean): boolean {
  const sizes = new Map<number, number>();
  const repeats = rows.filter(([, id, size]) => sizes.has(id) || !sizes.set(id, size));
  const keepsSizes = mostly(repeats, ([, id, size]) => sizes.get(id) === size);
  const areAddresses = rows.every(([, id]) => id % SECTOR_BYTES === 0) && sizes.size > 1;
  const isLikely =
    keepsSizes && !areAddresses && mostly(rows, (row, i) => row[2] > 0 && row[0] >= (rows[i - 1]?.[0] ?? 0));
  return isLikely && (!sure || sizes.size > 64 || (sizes.size > 2 && repeats.length > 2));
}

export const objects = columnFormat({
  name: 'objects',
  description: 'webcachesim, LRB, AdaptSize: time, id, size, further features',
  separator: ' ',
  takesObjects: true,
  layout: {
    fields: [3, Number.POSITIVE_INFINITY],
    time: { column: 0, unit: 's' },
    key: 1,
    valueSize: { column: 2, unit: 'bytes' },
    numbers: { size: 2 },
  },
  resembles: (row) => row.separator === WHITESPACE && row.texts().every((text) => /^-?\d+$/.test(text)),
  makesSense: (rows) => looksLikeObjects(rows, false),
});

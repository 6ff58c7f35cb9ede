import { WHITESPACE } from '../bytes/row.js';
import { LayoutReader } from './columns.js';
import type { TextFormat } from './format.js';
import type { Layout } from './layout.js';
import { looksLikeObjects } from './objects.js';

const layout: Layout = {
  fields: [5, 5],
  time: { column: 0, unit: 'ms' },
  volume: [1],
  offset: { column: 2, unit: 'sectors' },
  size: { column: 3, unit: 'sectors' },
  op: { column: 4, words: { read: ['1', '1.0'], write: ['0', '0.0'] } },
  numbers: { device: 1 },
};

export const disksim: TextFormat = {
  kind: 'text',
  name: 'disksim',
  description: 'DiskSim, SSDsim, MQSim: time, device, sector, sectors, 1 read / 0 write',
  separator: WHITESPACE,
  layout,
  makesSense: (rows) => !looksLikeObjects(rows, true) && rows.filter((row) => row[3] > 0).length >= 0.7 * rows.length,
  reader(preview) {
    // DiskSim writes milliseconds with a fraction; SSDsim and MQSim write whole nanoseconds.
    const fractional = preview.lines.some((line) => /^"?\d+(\.\d|,\d+"?[;\s])/.test(line));
    return new LayoutReader({ ...layout, time: { column: 0, unit: fractional ? 'ms' : 'ns' } }, preview);
  },
};

import { Cells } from '../bytes/cells.js';
import type { Preview, RowReader } from '../formats/format.js';
import { asWebTable, settled } from './settle.js';

/** The reader for a delimited file, if that is a web log. */
export function webTableReader({ header, rows, options }: Preview): RowReader | undefined {
  const names = header ?? Array.from({ length: Math.max(0, ...rows.map((row) => row.length)) }, (_, i) => `${i + 1}`);
  const table = asWebTable({ names, rows }, options);
  if (!table) return undefined;
  const { rule, traits } = settled(table, options);
  const cells = new Cells(names.length);
  // Empty fields at the end of a row are not counted, so only those that every entry has can be insisted on.
  const { time, url, request, method, status } = table.columns;
  const least = Math.max(time, url, request, method, status) + 1;
  const most = header?.length ?? Number.POSITIVE_INFINITY;
  return {
    ...traits,
    flags: ['columns', 'separator', 'sizeUnit', ...(traits.flags ?? [])],
    read(row, sink) {
      row.expectFields(least, most);
      cells.setFrom(row);
      rule.read(cells, sink);
    },
  };
}

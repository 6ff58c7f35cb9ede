import { startKernel } from '../../base/kernel.js';
import { FIELD_WORDS, type Row } from './row.js';

interface RowsExports {
  scan(start: number, end: number, separator: number, table: number, tableEnd: number): number;
}

const TABLE_BYTES = 1 << 16;

/** Makes `row` each line of `bytes[start..end)` in turn, through kernels/rows.ts. The last must end in a line feed. */
export function scanRows(bytes: Buffer, start: number, end: number, row: Row, visit: () => void): void {
  const tableStart = (end + 7) & ~3;
  const { exports, words } = startKernel<RowsExports>('rows', tableStart + TABLE_BYTES);
  new Uint8Array(words.buffer).set(bytes.subarray(start, end), start);
  for (let position = start; position < end; ) {
    const tableEnd = exports.scan(position, end, row.separator, tableStart, tableStart + TABLE_BYTES) >> 2;
    for (let at = tableStart >> 2; at < tableEnd; ) {
      const fields = words[at];
      if (fields === 0) {
        row.split(bytes, position);
      } else {
        // Storing an object costs more than comparing it.
        if (row.bytes !== bytes) row.bytes = bytes;
        if (row.table !== words) row.table = words;
        row.count = fields;
        row.at = at + 2;
        row.lineStart = position;
        row.lineEnd = words[at + 1];
      }
      position = words[at + 1];
      at += 2 + FIELD_WORDS * fields;
      visit();
    }
  }
}

import { BadRow, type Row, WHITESPACE } from '../bytes/row.js';
import { Op } from '../requests.js';
import { OpColumn } from './columns.js';
import type { TextFormat } from './format.js';

const FIRST_LINE = /^"?fio\W+version\W+(\d+)\W+iolog\W*$/i;

const ACTIONS = new OpColumn({
  read: ['read'],
  write: ['write'],
  metadata: ['add', 'open', 'close', 'wait', 'sync', 'datasync', 'trim'],
});

export const fio: TextFormat = {
  kind: 'text',
  name: 'fio',
  description: 'fio iolog, version 2 or 3',
  separator: WHITESPACE,
  announces: (lines) => lines.slice(0, 5).some((line) => FIRST_LINE.test(line)),
  reader({ lines }) {
    const version = lines.map((line) => FIRST_LINE.exec(line)?.[1]).find(Boolean);
    // Version 3 puts the time, in microseconds, before the file.
    let fileField = [version === '3' ? 1 : 0];
    const fileName = (row: Row): string => row.text(fileField[0]);
    return {
      level: 'blocks',
      hasTimes: version === '3',
      hasOps: true,
      read(row, sink) {
        const appended = row.end(0) - row.start(0) === 3 ? FIRST_LINE.exec(row.line()) : null;
        if (appended) {
          if (!['2', '3'].includes(appended[1])) throw new BadRow('only iolog versions 2 and 3 can be read', true);
          fileField = [appended[1] === '3' ? 1 : 0];
          return;
        }
        const [file] = fileField;
        row.expectFields(file + 2, file + 4);
        const op = ACTIONS.read(row, file + 1);
        if (op === Op.metadata) return;
        row.expectFields(file + 4, file + 4);
        const offset = row.integer(file + 2, 'offset');
        const size = row.integer(file + 3, 'size');
        const time = file === 1 ? row.time(0) / 1e6 : 0;
        sink.bytes(sink.volumes.inRow(row, fileField, fileName), op, time, offset, size);
      },
    };
  },
};

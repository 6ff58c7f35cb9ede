import { BadRow, textOf, WHITESPACE } from '../bytes/row.js';
import { Op } from '../requests.js';
import { OpColumn } from './columns.js';
import type { TextFormat } from './format.js';
import { TICKS_PER_SECOND } from './layout.js';

const FIRST_LINE = /^"?fio\W+version\W+(\d+)\W+iolog\W*$/i;

const FILE_ACTIONS = /^(add|open|close|unlink)$/i;
const ACTIONS = new OpColumn({
  read: ['read'],
  write: ['write'],
  metadata: [
    'add',
    'open',
    'close',
    'wait',
    'sync',
    'datasync',
    'trim',
    'sync_file_range',
    'syncfs',
    'unlink',
    'invalid',
    'inval',
  ],
});

export const fio: TextFormat = {
  kind: 'text',
  name: 'fio',
  description: 'fio iolog, version 2 or 3',
  separator: WHITESPACE,
  announces: (lines) => lines.slice(0, 5).some((line) => FIRST_LINE.test(line)),
  reader({ lines, options }) {
    const version = lines.map((line) => FIRST_LINE.exec(line)?.[1]).find(Boolean);
    const ticksPerSecond = TICKS_PER_SECOND[options.timeUnit ?? 'us'];
    // Version 3 puts the time before the file. It starts again with each run that is appended.
    let file = version === '3' ? 1 : 0;
    let [time, runStart, isNewRun] = [0, 0, false];
    return {
      level: 'blocks',
      hasTimes: version === '3',
      hasOps: true,
      flags: version === '3' ? ['separator', 'timeUnit'] : ['separator'],
      read(row, sink) {
        const appended = row.end(0) - row.start(0) === 3 ? FIRST_LINE.exec(row.line()) : null;
        if (appended) {
          if (!['2', '3'].includes(appended[1])) throw new BadRow('only iolog versions 2 and 3 can be read', true);
          file = appended[1] === '3' ? 1 : 0;
          isNewRun = true;
          return;
        }
        row.expectFields(file + 2, Number.POSITIVE_INFINITY);
        // A file's name may hold spaces, so the action is found from the end.
        const action =
          row.count -
          (row.count >= file + 4 && /^\d/.test(row.text(row.count - 2)) && !FILE_ACTIONS.test(row.text(row.count - 1))
            ? 3
            : 1);
        const op = ACTIONS.read(row, action);
        if (op === Op.metadata) return sink.remarks.passOver('actions other than read and write', true);
        row.expectFields(action + 3, action + 3);
        const offset = row.integer(action + 1, 'offset');
        const size = row.integer(action + 2, 'size');
        if (file === 1) {
          const own = row.time(0) / ticksPerSecond;
          if (isNewRun && own + runStart < time) {
            runStart = time - own;
            sink.remarks.note(
              'it holds several runs, and time starts again in each; they are taken to follow one another',
            );
          }
          time = own + runStart;
        }
        isNewRun = false;
        const name = textOf(row.bytes, row.start(file), row.end(action - 1));
        sink.bytes(sink.volumes.named(name), op, time, offset, size);
      },
    };
  },
};

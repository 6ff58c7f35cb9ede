import { quote } from '../../base/errors.js';
import { BadRow, type Row, WHITESPACE, wordCode } from '../bytes/row.js';
import { SECTOR_BYTES } from '../units.js';
import { opOfFlags } from './block-flags.js';
import type { TextFormat } from './format.js';

const EVENT = /^\d+,\d+\s+\d+\s+\d+\s+\d+\.\d+\s+\d+\s+([A-Za-z]{1,2})\s/;
const SUMMARY =
  /^(CPU\d+ \(|Total \(|(Reads?|Writes?|PC) [A-Za-z. ]+:|IO unplugs:|Throughput \(|Events \(|Skips:|Input file |Trace started|Timer unplugs|(Allocation|Dispatch|Completion) wait|.* \(\d+(, \.\.\.)?\)$)/i;
/** One I/O prints a line at each stage. The earliest that the file has is counted. */
const STAGES = ['Q', 'D', 'C'];
const PLUS = wordCode('+');
const DEVICE = [0];

const deviceName = (row: Row): string => row.text(0);

function isDevice(row: Row): boolean {
  let commas = 0;
  for (let i = row.start(0); i < row.end(0); i++) {
    if (row.bytes[i] === 44) commas++;
    else if (row.bytes[i] < 48 || row.bytes[i] > 57) return false;
  }
  return commas === 1;
}

export const blkparse: TextFormat = {
  kind: 'text',
  name: 'blkparse',
  description: 'the default text output of blkparse',
  separator: WHITESPACE,
  announces: (lines) => lines.slice(0, 20).some((line) => EVENT.test(line)),
  reader({ lines, options }) {
    const seen = lines.map((line) => EVENT.exec(line)?.[1].toUpperCase());
    const stage = options.event ?? STAGES.find((each) => seen.includes(each)) ?? 'D';
    const counted = wordCode(stage);
    const earlier = options.event ? [] : STAGES.slice(0, STAGES.indexOf(stage)).map(wordCode);
    const others = `events other than ${stage}, which --event chooses`;
    return {
      level: 'blocks',
      hasTimes: true,
      hasOps: true,
      flags: ['event'],
      read(row, sink) {
        if (!isDevice(row)) {
          if (SUMMARY.test(row.line())) return sink.remarks.passOver('lines of the summary', true);
          throw new BadRow(`${quote(row.line())} is neither an event nor part of the summary`);
        }
        row.expectFields(7, Number.POSITIVE_INFINITY);
        const event = row.word(5);
        if (earlier.includes(event)) {
          throw new BadRow(
            `${row.text(5)} events begin only here, after ${stage} events were counted; pass --event ${row.text(5)} or --event ${stage}`,
            true,
          );
        }
        if (event !== counted) return sink.remarks.passOver(others, true);
        const op = opOfFlags(row.text(6));
        if (op === undefined) return sink.remarks.passOver('discards and flushes', true);
        if (row.count < 10 || row.word(8) !== PLUS) {
          // Empty flushes and pass-through commands have no extent, but always name their process.
          if (/^(\d+ )?(\(.*\) )?\[.*\]$/.test(row.texts().slice(7).join(' ')))
            return sink.remarks.passOver('discards and flushes', true);
          throw new BadRow(`expected "sector + sectors" in ${quote(row.line())}`);
        }
        const offset = row.integer(7, 'sector') * SECTOR_BYTES;
        const size = row.integer(9, 'sector count') * SECTOR_BYTES;
        if (size === 0) sink.remarks.passOver('discards and flushes', true);
        else sink.bytes(sink.volumes.inRow(row, DEVICE, deviceName), op, row.time(3), offset, size);
      },
    };
  },
};

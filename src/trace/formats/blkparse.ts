import { quote } from '../../base/errors.js';
import { BadRow, type Row, WHITESPACE, wordCode } from '../bytes/row.js';
import { Op } from '../requests.js';
import { SECTOR_BYTES } from '../units.js';
import type { TextFormat } from './format.js';

const EVENT = /^\d+,\d+\s+\d+\s+\d+\s+\d+\.\d+\s+\d+\s+([A-Za-z]{1,2})\s/;
const SUMMARY =
  /^(CPU\d+ \(|Total \(|(Reads?|Writes?|PC) [A-Za-z. ]+:|IO unplugs:|Throughput \(|Events \(|Skips:|Input file )/i;
const QUEUED = wordCode('Q');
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

/** The flags are an optional F (flush first), then R, W, D (discard) or N (no data), then modifiers. */
function opOf(row: Row): Op | undefined {
  const start = row.start(6);
  const flushes = (row.bytes[start] | 32) === 102 && row.end(6) > start + 1;
  const letter = String.fromCharCode(row.bytes[flushes ? start + 1 : start] | 32);
  if (letter === 'r') return Op.read;
  if (letter === 'w') return Op.write;
  if ('dnfesam'.includes(letter)) return undefined;
  throw new BadRow(`flags ${quote(row.text(6))} name no operation`);
}

export const blkparse: TextFormat = {
  kind: 'text',
  name: 'blkparse',
  description: 'the default text output of blkparse',
  separator: WHITESPACE,
  announces: (lines) => lines.slice(0, 20).some((line) => EVENT.test(line)),
  reader({ lines, options }) {
    // One I/O prints a line at each stage. Only one stage may count.
    const seen = lines.map((line) => EVENT.exec(line)?.[1].toUpperCase());
    const counted = wordCode(options.event ?? (seen.includes('Q') ? 'Q' : 'D'));
    return {
      level: 'blocks',
      hasTimes: true,
      hasOps: true,
      read(row, sink) {
        if (!isDevice(row)) {
          if (SUMMARY.test(row.line())) return;
          throw new BadRow(`${quote(row.line())} is neither an event nor part of the summary`);
        }
        row.expectFields(7, Number.POSITIVE_INFINITY);
        const event = row.word(5);
        if (event === QUEUED && counted !== QUEUED && !options.event) {
          throw new BadRow('Q events begin only here, after D events were counted; pass --event Q or --event D', true);
        }
        const op = event === counted ? opOf(row) : undefined;
        if (op === undefined) return;
        if (row.count < 10 || row.word(8) !== PLUS) {
          // Empty flushes and pass-through commands have no extent, but always name their process.
          if (/^(\d+ )?(\(.*\) )?\[.*\]$/.test(row.texts().slice(7).join(' '))) return;
          throw new BadRow(`expected "sector + sectors" in ${quote(row.line())}`);
        }
        const offset = row.integer(7, 'sector') * SECTOR_BYTES;
        const size = row.integer(9, 'sector count') * SECTOR_BYTES;
        if (size > 0) sink.bytes(sink.volumes.inRow(row, DEVICE, deviceName), op, row.time(3), offset, size);
      },
    };
  },
};

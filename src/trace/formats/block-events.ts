import { quote } from '../../base/errors.js';
import { BadRow, WHOLE_LINE } from '../bytes/row.js';
import { SECTOR_BYTES } from '../units.js';
import { opOfFlags } from './block-flags.js';
import type { TextFormat } from './format.js';

/** A line of ftrace, trace-cmd or perf script: its time, its event, and the rest. */
const EVENT = /\s(\d+\.\d+):\s+(?:\d+\s+)?(?:\w+:)?(\w+):\s*(.*)$/;
const REQUEST = /^(\d+,\d+) (\w+) (?:\d+ )?\(.*?\) (\d+) \+ (\d+)/;
const SNOOP_HEADER = /^TIME\(s\)\s+COMM\s+PID\s+DISK\s+T\s+SECTOR\s+BYTES\b/;
/** A command's name may hold spaces, so the fields are found from the end. */
const SNOOP = /^(\d+\.\d+)\s.*?\s-?\d+\s+(\S+)\s+([A-Z]+)\s+(-?\d+)\s+(\d+)(?:\s+-?\d+\.\d+){1,2}(?:\s+\w+)?$/;
const REMARK = /^(#|cpus=\d|version = |Tracing |CPU \d+ is empty)/;

export const blockEvents: TextFormat = {
  kind: 'text',
  name: 'block-events',
  description: "block_rq_issue events from ftrace or perf script; bcc's biosnoop",
  separator: WHOLE_LINE,
  announces: (lines) =>
    lines.some(
      (line) => /^block_/.test(EVENT.exec(line)?.[2] ?? '') || SNOOP_HEADER.test(line) || /^# tracer: /.test(line),
    ),
  reader: () => ({
    level: 'blocks',
    hasTimes: true,
    hasOps: true,
    read(row, sink) {
      const line = row.line();
      function add(time: string, device: string, flags: string, sector: string, bytes: number): void {
        const op = opOfFlags(flags);
        if (op === undefined || bytes === 0) sink.remarks.passOver('discards and flushes', true);
        else if (sector[0] === '-') throw new BadRow(`sector ${sector} is negative`);
        else
          sink.bytes(
            sink.volumes.named(device),
            op,
            row.secondsSince(Number(time)),
            Number(sector) * SECTOR_BYTES,
            bytes,
          );
      }
      if (/LOST \d+ EVENTS|lost \d+ |EVENTS DROPPED/i.test(line))
        return sink.remarks.passOver('gaps, where the kernel lost events');
      if (REMARK.test(line) || SNOOP_HEADER.test(line)) return sink.remarks.passOver('headings', true);
      const snooped = SNOOP.exec(line);
      if (snooped) return add(snooped[1], snooped[2], snooped[3], snooped[4], Number(snooped[5]));
      const [, time, event, rest] = EVENT.exec(line) ?? [];
      if (event && event !== 'block_rq_issue') return sink.remarks.passOver('events other than block_rq_issue', true);
      // perf script prints a call chain below its event.
      if (!event && /^[\da-f]+ .*\(.*\)$|^=> /.test(line)) return sink.remarks.passOver('call chains', true);
      const [, device, flags, sector, sectors] = REQUEST.exec(rest ?? '') ?? [];
      if (!device) throw new BadRow(`${quote(line)} is not a block event as ftrace, perf script or biosnoop prints it`);
      add(time, device, flags, sector, Number(sectors) * SECTOR_BYTES);
    },
  }),
};

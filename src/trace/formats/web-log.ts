import { quote } from '../../base/errors.js';
import { parseDate } from '../bytes/dates.js';
import { BadRow, WHOLE_LINE } from '../bytes/row.js';
import { Op } from '../requests.js';
import type { TextFormat } from './format.js';

/** What comes before the date, the date, the request, the status and the size. */
const ENTRY = /^([^[]*)\[([^\]]{20,32})\] "(.*?)" (\d{3}) (\d+|-)(?=\s|$)/;
const REQUEST = /^([A-Z]+) +(.+?)(?: +HTTP\/[\d.]+)? *$/;
/** Apache's vhost_combined puts the site and its port first. The same URL on two sites is two objects. */
const SITE = /^(\S+):\d+ \S+ \S+ \S+ $/;
const CACHED = ['200', '203', '206', '304'];

export const webLog: TextFormat = {
  kind: 'text',
  name: 'web-log',
  description: 'Common and Combined Log Format, as Apache and nginx write them',
  separator: WHOLE_LINE,
  takesObjects: true,
  announces: (lines) => lines.slice(0, 20).some((line) => parseDate(ENTRY.exec(line)?.[2] ?? '') !== undefined),
  reader({ lines }) {
    const hasSites = lines.some((line) => SITE.test(ENTRY.exec(line)?.[1] ?? ''));
    let [lastDate, time] = ['', 0];
    return {
      level: 'objects',
      hasTimes: true,
      hasOps: true,
      hasSizes: true,
      read(row, sink) {
        // In Latin-1 a character is a byte, so the URL's place in the text is its place in the row.
        const line = row.bytes.toString('latin1', row.lineStart, row.lineEnd);
        const [, client, date, request, status, size] = ENTRY.exec(line) ?? [];
        if (date === undefined) throw new BadRow(`${quote(row.line())} is not an entry of an access log`);
        if (date !== lastDate) {
          const parsed = parseDate(date);
          if (!parsed) throw new BadRow(`${quote(date)} is not a date`);
          [lastDate, time] = [date, row.secondsSince(parsed.seconds)];
        }
        const [, method, url] = REQUEST.exec(request) ?? [];
        if (method !== 'GET' && method !== 'HEAD') return sink.remarks.passOver('requests other than GET and HEAD');
        if (!CACHED.includes(status)) return sink.remarks.passOver('statuses other than 200, 203, 206 and 304');
        const site = SITE.exec(client)?.[1].toLowerCase() ?? (hasSites ? '-' : undefined);
        const start = row.lineStart + line.indexOf(url, client.length + date.length + 4 + method.length);
        sink.describe(0, method === 'GET' && status === '200' && size !== '-' ? Number(size) : 0, 0);
        sink.textObject(site ? sink.volumes.named(site) : 0, Op.read, time, row.bytes, start, start + url.length);
      },
    };
  },
};

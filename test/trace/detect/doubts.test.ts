// Where a file could be misread, it is read right, or something is said.

import { describe, expect, test } from 'vitest';
import { traceStats } from '../../../src/index.js';
import { blocksOf, lines, msrRows, noticed, opened, stats } from '../../support/traces.js';
import { WRITERS } from '../../support/writers.js';

const rows = (count, row) => lines(Array.from({ length: count }, (_, i) => row(i)));
const MSR = msrRows('R1 W2 R1');

describe('reading flags', () => {
  const SAMPLES = [
    ...Object.entries(WRITERS).map(([name, write]) => [
      name,
      write([0, 1, 2].map((i) => ({ second: i, volume: 0, write: i === 0, sector: 3 + 8 * i, sectors: 9 }))),
    ]),
    ['keys', 'a\nb\n'],
    ['arc', '7 2 0 0\n9 1 0 1\n'],
  ];
  const FLAGS = {
    offsetUnit: 'blocks',
    sizeUnit: 'blocks',
    timeUnit: '100ns',
    readOp: 'none',
    separator: '~',
    event: 'X',
  };

  test.each(SAMPLES)('each changes how %s is read, or is refused', async (name, content) => {
    const outcome = (options) =>
      Promise.all([stats(content, options), blocksOf(opened(content, options))]).catch((error) => error.message);
    const format = name.split(' ')[0];
    for (const [flag, usual] of Object.entries(FLAGS)) {
      const value =
        format === 'arc' && usual === 'blocks' ? 'sectors' : format === 'msr' && flag === 'timeUnit' ? 's' : usual;
      expect(await outcome({ format, [flag]: value }), flag).not.toEqual(await outcome({ format }));
    }
  });

  test('a flag with nothing to apply to is named', async () => {
    await expect(stats('a\nb\n', { timeUnit: 'ms' })).rejects.toThrow(
      /--time-unit has nothing to apply to in this keys trace/,
    );
    await expect(stats(MSR, { format: 'msr', columns: 'key=1' })).rejects.toThrow(/--columns has nothing/);
    await expect(traceStats('builtin:hot', { readOp: 'r' })).rejects.toThrow(/--read-op cannot apply/);
  });

  test('--separator takes any mark, and --read-op a list', async () => {
    expect(await stats(MSR.replaceAll(',', ':'), { separator: ':' })).toMatchObject({ format: 'msr', accesses: 3 });
    expect(await stats('key\top\na,b\tx\na,c\ty\na,b\tz\n', { separator: 'tab', readOp: 'x, Y' })).toMatchObject({
      distinct: 2,
      reads: 2,
      writes: 1,
    });
  });
});

test.each([
  ['offsets that may be bytes', rows(5, (i) => `1600000000,${4096 * (i + 1)},8,0,7`), /--offset-unit bytes/],
  ['bytes that may be sectors', `offset,size\n${rows(5, (i) => `${8 * i + 8},8`)}`, /--offset-unit sectors/],
  ['a span of years', rows(5, (i) => `1,${500_000 * i + 2e6 * (i >> 2)},28,4096,8`), /--time-unit/],
  ['rows in reverse', `time,key\n${rows(9, (i) => `${1_700_000_000 - i},a`)}`, /reverse time order/],
  ['joined files', MSR + MSR, /steps back by 2 s at request 4/],
  ['a column that is left', 'key,colour\na,red\n', /took "key" as the key; left "colour" unused/],
  ['lines of several words', 'red,apple\ngreen,pear\n', /each whole line is taken as a key/],
  ['a name that is not UTF-8', Buffer.from(MSR.replaceAll('hm', 'b\xfcro'), 'latin1'), /"büro" is not UTF-8/],
  ['an id that only counts', 'id,size\n1,5\n2,5\n3,5\n', /may only number the rows/],
])('%s get a notice', async (_, content, message) => {
  expect((await noticed(content)).said).toMatch(message);
});

test.each([
  ['a header that names another address', 'time,latency,queue,ok,disk\n1,8,8,0,7\n2,16,8,1,7\n', /no offset or key/],
  ['a counter that does not count', rows(6, (i) => `${9 * i} 5 0 ${4096 + (i % 2)}.5`), /fits no known format/],
  [
    'a log with a time in each line',
    rows(5, (i) => `Jan 1 10:00:0${i} cache fetched page-${i} ${'x '.repeat(i)}`),
    /fits no known format/,
  ],
  [
    'a row number beside two possible keys',
    `id,a,b\n${rows(6, (i) => `${i},x${i % 2},y${i % 3}`)}`,
    /only numbers the rows/,
  ],
  ['a header and no rows', 'offset,size\n', /passed over headings or comments \(1\)/],
  ['only empty requests', MSR.replaceAll(',4096,1', ',0,1'), /requests that touch no block \(3\)/],
  ['only errors', 'h - - [01/Jan/2024:00:00:00 +0000] "GET / HTTP/1.1" 404 5\n', /passed over statuses other than/],
  ['a huge repeat count', 'key,op_count\na,9999999999\n', /trace:2: .*limit of 2\^20/],
])('%s is refused with its cause', async (_, content, message) => {
  await expect(stats(content)).rejects.toThrow(message);
});

test.each([
  ['an object id beside an offset', 'object_id,offset,length\na,0,10\nb,0,10\na,0,10\n', { distinct: 2 }],
  ['a request id beside an offset', 'id,offset,length\n9,0,10\n4,0,10\n7,0,10\n', { distinct: 1 }],
  ['a row number beside an unknown name', `id,thing\n${rows(6, (i) => `${i},x${i % 2}`)}`, { distinct: 2 }],
  ['a client beside a URL', 'host,url\n192.0.2.1,/a\n192.0.2.2,/a\n', { distinct: 1 }],
  ['a type that is no operation', 'key,type,count\na,jpeg,3\nb,png,1\n', { accesses: 4, reads: null }],
  ['an operation and a key', 'GET a\nSET b\nHEAD a\n', { distinct: 2, reads: 2 }],
  ['sectors with their count', 'lba,len\n0,16\n8,8\n', { accesses: 3, distinct: 2 }],
  ['paths in a legacy code page', Buffer.from('/\xe4,read,0,5\n/\xf6,read,0,5\n', 'latin1'), { distinct: 2 }],
])('the key is right with %s', async (_, content, expected) => {
  expect(await stats(content)).toMatchObject(expected);
});

test.each([
  ['ISO 8601 with zones', ['2024-02-28T23:59:58Z', '2024-02-29T01:00:00.5+0100', '2024-02-28 19:00:03-05'], 5],
  ['the dates of web logs', ['31/Dec/2023:23:59:59 +0000', '01/Jan/2024:00:00:04 +0000'], 5],
  ['the dates of syslog', ['Feb 29 23:59:59', 'Mar  1 00:00:04'], 5],
  ['a time of day past midnight', ['11:59:58 PM', '12:00:03 AM'], 5],
  ['milliseconds since 1970', [1.7e12, 1.7e12 + 5000], 5],
  ['gaps', [2, 0.5, 3, 0.25, 1, 0.25], 5],
  ['a clock that starts again', [0, 1, 2, 3, 0, 1, 2], 5],
  ['one wild value', [10, 11, 18_446_744_073, 12, 16], 5],
])('time is right with %s', async (_, times, seconds) => {
  expect((await stats(lines(['key;time', ...times.map((time) => `a;${time}`)]))).seconds).toBeCloseTo(seconds, 6);
});

test('a counter of 32 bits wraps, a day and month are not guessed, and volumes keep their own clocks', async () => {
  expect((await stats(`key,time_us\na,${2 ** 32 - 2e6}\na,3000000\n`)).seconds).toBe(5);
  await expect(stats('key,time\na,01/02/2024 10:00\n')).rejects.toThrow(/trace:2: time/);
  expect((await stats(`time,disk,key\n${rows(400, (i) => `${i % 200},${i < 200 ? 'x' : 'y'},a`)}`)).seconds).toBe(199);
});

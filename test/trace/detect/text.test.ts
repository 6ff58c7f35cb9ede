import { expect, test } from 'vitest';
import { blocksOf, lines, msrRows, opened, stats } from '../../support/traces.js';

const ROWS = msrRows('R1 W2 R1 R7');
const HEADER = 'Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime\n';
const BLOCKS = ['0:1', '0:2', '0:1', '0:7'];
const utf16 = (text) => Buffer.from(text, 'utf16le');

test.each(
  Object.entries({
    'UTF-16 with a mark': utf16(`\ufeff${ROWS}`),
    'UTF-16 without one': utf16(ROWS),
    'big-endian UTF-16': utf16(`\ufeff${ROWS}`).swap16(),
    'carriage returns alone': ROWS.replaceAll('\n', '\r'),
    semicolons: ROWS.replaceAll(',', ';'),
    tabs: ROWS.replaceAll(',', '\t'),
    bars: ROWS.replaceAll(',', ' | '),
    'aligned columns': ROWS.replaceAll(',', '   '),
    'capital letters': (HEADER + ROWS).toUpperCase(),
    'mixed letter case': ROWS.replace('hm', 'HM'),
    quotes: (HEADER + ROWS).replace(/[^,\n]+/g, '"$&"'),
    spaces: ROWS.replace(/[^,\n]+/g, ' $& '),
    'empty rows and columns': `,,,,,,\n${ROWS.replaceAll('\n', ',,\n,,,,,,,,\n')}`,
    'a title above a header': `Web server, week 12 of 2007\n\n${HEADER}${ROWS}`,
    "Excel's separator line": `sep=;\n${ROWS.replaceAll(',', ';')}`,
    comments: `# 4 rows, 1 disk\n${ROWS}# end\n`,
    'two files joined, each with a mark and a header': `\ufeff${HEADER}${msrRows('R1 W2')}\ufeff${HEADER}${msrRows('R1 R7')}`,
    'scientific notation that loses nothing': ROWS.replaceAll(',4096,1', ',4.096000E+03,1'),
    'columns in another order':
      HEADER.replace('Offset,Size', 'Size,Offset') + ROWS.replace(/(\d+),4096,1$/gm, '4096,$1,1'),
  }),
)('a file saved with %s reads the same', async (_, content) => {
  expect(await blocksOf(opened(content))).toEqual(BLOCKS);
  expect((await stats(content)).seconds).toBe(_.includes('joined') ? 1 : 3);
});

test('a heading above keys is passed over with a notice, unless the format is given', async () => {
  for (const heading of ['key', 'Trace of Monday', 'My trace\nBlock']) {
    const notices = [];
    expect((await stats(`${heading}\n1\n2\n1\n`, { onNotice: (text) => notices.push(text) })).requests).toBe(3);
    expect(notices).toEqual([expect.stringMatching(/line 1.*heading/)]);
  }
  expect((await stats('key\n1\n2\n', { format: 'keys' })).requests).toBe(3);
  expect((await stats('apple\n1\n2\n')).requests).toBe(3);
  expect(await stats('key one\nkey two\nkey one\n')).toMatchObject({ format: 'keys', requests: 3, distinct: 2 });
  expect((await stats('red apple\ngreen pear\nred apple\n')).distinct).toBe(2);
});

test.each([
  [
    'rows that fit two formats',
    '5;8;16;1;0\n6;9;16;1;1\n',
    /both tencent and disksim.*--format tencent or --format disksim/,
  ],
  ['numbers that fit none', '17,4096,512\n18,0,512\n', /--format csv with --columns.*--format keys/],
  ['four columns that are not ARC’s', '17,4096,512,9\n18,0,512,9\n', /fits no known format/],
  ['Tencent’s columns in bytes', 'time,offset,size,op,volume\n1,4096,8192,0,7\n', /--format tencent, or --format csv/],
  ['a header with no address', 'time,latency\n1,2\n', /no offset or key column/],
  ['two columns for one role', 'offset,lba,size\n0,0,512\n', /--columns offset=N/],
  ['one JSON document', '[\n{"key":"a"},\n{"key":"b"}\n]\n', /an object on each line/],
  ['an archive', Buffer.from('504b030414000000', 'hex'), /zip archive/],
  ['noise', Buffer.from(Array.from({ length: 999 }, (_, i) => (i * i * 7 + 3) % 251)), /binary/],
  ['nothing', '', /empty/],
  ['blank lines', '\n \n', /empty/],
])('%s is refused, with the way out', async (_, content, message) => {
  await expect(stats(content)).rejects.toThrow(message);
});

test('flags name the columns and their units', async () => {
  const options = { columns: 'offset=2,size=Menge,op=1', offsetUnit: 'sectors', sizeUnit: 'blocks', readOp: 'L' };
  expect(await blocksOf(opened('Art;Ort;Menge\nL;8;2\nS;0;1\n', options))).toEqual(['0:1', '0:2', '0:0']);
  expect(await stats('Art;Ort;Menge\nL;8;2\nS;0;1\n', options)).toMatchObject({ reads: 1, writes: 1 });
  expect(await stats('1,a\n2,b\n3,a\n', { columns: 'key=2' })).toMatchObject({ requests: 3, distinct: 2 });
});

test('0 and 1 are not guessed to be reads or writes', async () => {
  const text = lines(['offset,size,op', '0,512,1', '0,512,0', '0,512,0']);
  expect((await stats(text)).reads).toBeNull();
  expect((await stats(text, { readOp: '0' })).reads).toBe(2);
  expect((await stats(text.replace('op', 'is_read'))).reads).toBe(1);
});

test('a decimal comma in a time is read, and a grouped offset is not guessed at', async () => {
  expect((await stats('0,5;1;8;16;1\n2000,5;1;8;16;0\n')).seconds).toBeCloseTo(2, 9);
  await expect(stats('offset;size\n4.096;512\n')).rejects.toThrow(/trace:2: .*digit grouping/);
});

test.each([
  ["a spreadsheet's error in its first cell", ROWS.replace(/^\d+/, '#DIV/0!'), 1],
  ['the same further down', `${ROWS}#N/A,hm,0,Read,0,512,1\n`, 5],
  ['a stray byte in its host', ROWS.replace('hm', 'h\x01m'), 1],
  ['prose in place of its operation', '/a,what a day it was,0,50\n/a,read,0,50\n/b,read,0,50\n', 1],
])('a row with %s is damage, and no comment or title', async (_, content, line) => {
  await expect(stats(content)).rejects.toThrow(`trace:${line}: `);
});

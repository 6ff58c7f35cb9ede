// Inputs that have tripped other tools.
import { execFileSync } from 'node:child_process';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { InputError, missRatioCurves, traceStats } from '../../src/index.js';
import { openBytes } from '../../src/trace/open.js';
import { statsOf } from '../../src/trace/stats/stats.js';
import { lpca } from '../support/cli.js';
import { findProgram, runsSlowTests, scratch } from '../support/environment.js';
import { blocksOf, lines, msrRows, opened, stats, zipf } from '../support/traces.js';
import { oracleRecords, WRITERS } from '../support/writers.js';

const file = scratch();
const THREE = msrRows('R1 W2 R1');

test('offset 3584 and size 4096 touch blocks 0 and 1; size 0 touches none', async () => {
  expect(await blocksOf(opened('1,h,0,Read,3584,4096,1\n2,h,0,Read,8192,0,1\n'))).toEqual(['0:0', '0:1']);
});

test.each(['h,1', 'g,0'])('offset 0 of h,0 and of %s are two keys', async (other) => {
  expect((await stats(`1,h,0,Read,0,512,1\n2,${other},Read,0,512,1\n`)).distinct).toBe(2);
});

test.each([oracleRecords, lines])('ids 2^53 and 2^53 + 1 are two keys', async (write) => {
  expect((await stats(write(['9007199254740992', '9007199254740993']))).distinct).toBe(2);
});

test('a size of 0x80000000 in a binary record is 2 GiB', async () => {
  expect((await stats(WRITERS['vscsi 1']([{ second: 0, sector: 0, sectors: 2 ** 22 }]))).accesses).toBe(2 ** 19);
});

test('three rows are three requests, with or without a header, BOM, CRLF, blank lines or a final newline', async () => {
  const changes = [
    (text) => `Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime\n${text}`,
    (text) => `\n${text.replaceAll('\n', '\n\n')}`,
    (text) => text.trimEnd(),
    (text) => text.replaceAll('\n', '\r\n'),
    (text) => `\ufeff${text}`,
  ];
  for (let chosen = 0; chosen < 2 ** changes.length; chosen++) {
    const text = changes.reduce((so, change, i) => (chosen & (1 << i) ? change(so) : so), THREE);
    expect(await stats(text)).toMatchObject({ format: 'msr', requests: 3, distinct: 2 });
  }
});

const through = (program) => findProgram(program) && ((input) => execFileSync(program, ['-c'], { input }));

describe.each([
  ['gzip', gzipSync],
  ['zstd', through('zstd')],
  ['xz', through('xz')],
])('%s', (_, compress) => {
  const long = lines(zipf(50_000, 100_000));

  test.runIf(compress)('two files joined end to end give every record of both', async () => {
    const joined = Buffer.concat([compress(long), compress(''), compress('a\nb\n')]);
    for (const pieces of [[1 << 20], [5, 4099]])
      expect((await statsOf(await opened(joined, {}, pieces))).requests).toBe(100_002);
  });

  test.runIf(compress)('half a file, or all but its last byte, is cut short', async () => {
    const whole = compress(long);
    for (const length of [whole.length >> 1, whole.length - 1, 12]) {
      await expect(stats(whole.subarray(0, length), { skipBadRows: true })).rejects.toThrow(/cut short/);
    }
  });

  test.runIf(compress)('a misleading name does not matter', async () => {
    expect(await traceStats(file('misleading.csv', compress(THREE)))).toMatchObject({ format: 'msr', requests: 3 });
    expect((await traceStats(file('plain.gz', THREE))).requests).toBe(3);
  });

  test.runIf(compress)('a changed byte gives the right result or a clean error', async () => {
    const text = lines(zipf(500, 3000));
    const [whole, expected] = [compress(text), await blocksOf(opened(text))];
    await fc.assert(
      fc.asyncProperty(
        fc.integer({ min: 4, max: whole.length - 1 }),
        fc.integer({ min: 1, max: 255 }),
        async (at, flip) => {
          const outcome = await blocksOf(opened(whole.map((byte, i) => (i === at ? byte ^ flip : byte)))).catch(
            (error) => error,
          );
          if (!(outcome instanceof InputError)) expect(outcome).toEqual(expected);
        },
      ),
    );
  });
});

test('a partial last binary record is cut short', async () => {
  await expect(stats(oracleRecords([1, 2, 3]).subarray(0, 60))).rejects.toThrow(/record 3: .*cut short/);
});

test('an offset that a spreadsheet rounded is named as such, with its line', async () => {
  await expect(stats(`${THREE}4,hm,0,Read,1.82083E+11,4096,1\n`)).rejects.toThrow(
    /trace:4: offset 1.82083E\+11 was rounded/,
  );
  await expect(stats('1.28166E+17,hm,0,Read,0,4096,1\n'.repeat(3))).rejects.toThrow(/trace:1: time .* was rounded/);
});

test.each([0, 1, 2])('a block trace whose row %i is damaged is an error with the line, never keys', async (damaged) => {
  for (const damage of [
    (row) => row.replace(/,\d+,4096/, ',x7,4096'),
    (row) => row.slice(0, 24),
    (row) => row.replace(/Read|Write/, 'Rxad'),
  ]) {
    const text = lines(
      THREE.trim()
        .split('\n')
        .map((row, i) => (i === damaged ? damage(row) : row)),
    );
    await expect(stats(text)).rejects.toThrow(`trace:${damaged + 1}: `);
    expect(await stats(text, { skipBadRows: true })).toMatchObject({ format: 'msr', requests: 2, skippedRows: 1 });
  }
});

test.runIf(runsSlowTests())('more than 2^24 distinct keys work', async () => {
  const path = file('wide.lis', `0 ${2 ** 24 + 9} 0 0\n${2 ** 24} 9 0 1\n`);
  expect((await traceStats(path)).distinct).toBe(2 ** 24 + 9);
  expect((await missRatioCurves(path, { sizes: [8, 9] })).curves[0].misses).toEqual([2 ** 24 + 18, 2 ** 24 + 9]);
});

test('a request of 2^60 bytes is refused by its limit', async () => {
  await expect(stats(`1,h,0,Read,0,${2n ** 60n},1\n`)).rejects.toThrow(/trace:1: .*limit of 16 GiB/);
});

test.each(['', THREE.repeat(1000)])('a line of 1 GB is refused by its limit, long before its end', async (before) => {
  let read = 0;
  async function* endless() {
    if (before) yield Buffer.from(before);
    for (; read < 1e9; read += 1 << 16) yield Buffer.alloc(1 << 16, 'a');
  }
  await expect(openBytes('trace', endless()).then(statsOf)).rejects.toThrow(/trace:(1|3001): .*limit of 1 MiB/);
  expect(read).toBeLessThan(4e6);
});

test('a size in bytes for bare keys comes with the block size that was assumed', async () => {
  const { stdout } = await lpca(['mrc', file('bare.txt', 'a\nb\na\n'), '--sizes', '8KiB']);
  expect(stdout).toMatch(/blocks of 4 KiB.*\n.*\n\s+2\s+8 KiB\s+0.6667/);
});

test.each(['shards', 'minisim', 'anchored', 'aet', 'rarcm', 'learned'])(
  '%s stays within [0, 1] whether a very hot key is sampled or not',
  async (method) => {
    const keys = zipf(3000, 20_000).map((key, i) => (i % 10 ? 'hot' : key));
    for (let seed = 0; seed < 8; seed++) {
      const { curves } = await missRatioCurves(keys, {
        method,
        seed,
        rate: 0.3,
        minMiniature: 0,
        policies: ['fifo'],
        sizes: [0, 1, 2, 50, 500],
      });
      expect(curves[0].missRatios.filter((ratio) => !(ratio >= 0 && ratio <= 1))).toEqual([]);
    }
  },
);

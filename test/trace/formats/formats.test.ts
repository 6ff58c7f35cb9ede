import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { InputError, traceStats } from '../../../src/index.js';
import { FORMATS } from '../../../src/trace/formats/index.js';
import { hasShared, ROOT, referenceRows, runsSlowTests, SHARED } from '../../support/environment.js';
import { blocksOf, dense, lines, opened, stats } from '../../support/traces.js';
import { ONE_VOLUME, oracleRecords, UNTIMED, WRITERS } from '../../support/writers.js';

const workloads = fc
  .array(
    fc.record({
      volume: fc.nat(2),
      write: fc.boolean(),
      sector: fc.oneof(fc.nat(200), fc.integer({ min: 2 ** 35 - 40, max: 2 ** 35 })),
      sectors: fc.integer({ min: 1, max: 40 }),
    }),
    { minLength: 1, maxLength: 25 },
  )
  .map((requests) => requests.map((request, i) => ({ ...request, second: 3 * i })));

/** The rule for blocks, stated again without the reader. */
function expectedBlocks(requests) {
  const volumes = dense(requests.map((request) => request.volume));
  return requests.flatMap(({ sector, sectors }, i) => {
    const [first, last] = [Math.floor(sector / 8), Math.floor((sector + sectors - 1) / 8)];
    return Array.from({ length: last - first + 1 }, (_, k) => `${volumes[i]}:${first + k}`);
  });
}

const objectsOf = (requests) =>
  expectedBlocks(requests.map((request) => ({ ...request, volume: 0 }))).map((block) => block.slice(2));
const OBJECT_WRITERS = {
  keys: (requests) => lines(objectsOf(requests).map((block) => `key/${block}`)),
  arc: (requests) => lines(objectsOf(requests).map((block, i) => `${block} 1 0 ${i}`)),
  twitter: (requests) =>
    lines(objectsOf(requests).map((block, i) => `${i},ns:a,b:${block},20,300,7,${i % 3 ? 'get' : 'set'},0`)),
  'oracle-general': (requests) => oracleRecords(objectsOf(requests)),
  objects: (requests) => lines(objectsOf(requests).map((block) => `0 ${2 * block + 1} 700`)),
  jsonl: (requests) => lines(objectsOf(requests).map((block) => `{"request": {"key": "a\\"${block}"}}`)),
  'web-log': (requests) =>
    lines(objectsOf(requests).map((block) => `h - - [01/Jan/2024:00:00:00 +0100] "GET /?${block} HTTP/1.1" 200 5`)),
  'redis-monitor': (requests) =>
    lines(objectsOf(requests).map((block) => `1700000000.5 [0 [::1]:80] "get" "a b${block}"`)),
  'memcached-watch': (requests) =>
    lines(objectsOf(requests).map((block) => `ts=1700000000.5 gid=1 type=item_get key=${block} status=found`)),
};
const ALL_WRITERS = Object.entries({ ...WRITERS, ...OBJECT_WRITERS });

test('every format that can be detected is written by these tests', () => {
  expect(new Set(ALL_WRITERS.map(([name]) => name.split(' ')[0]))).toEqual(
    new Set(FORMATS.filter((format) => !format.mustBeNamed).map((format) => format.name)),
  );
});

test.each(Object.entries(WRITERS))(
  '%s is detected, and gives the blocks, operations and times of its workload',
  (name, write) =>
    fc.assert(
      fc.asyncProperty(workloads, async (given) => {
        const requests = ONE_VOLUME.includes(name) ? given.map((request) => ({ ...request, volume: 0 })) : given;
        expect(await blocksOf(opened(write(requests)))).toEqual(expectedBlocks(requests));
        expect(await stats(write(requests))).toMatchObject({
          format: name.split(' ')[0],
          writes: requests.filter((request) => request.write).length,
          seconds: UNTIMED.includes(name) ? null : expect.closeTo(3 * (requests.length - 1), 6),
        });
      }),
      { numRuns: 20 },
    ),
);

test.each(Object.entries(OBJECT_WRITERS))('%s is detected, and gives the same sequence of keys', (name, write) =>
  fc.assert(
    fc.asyncProperty(workloads, async (requests) => {
      expect((await opened(write(requests))).format).toBe(name);
      expect(dense(await blocksOf(opened(write(requests))))).toEqual(dense(objectsOf(requests)));
    }),
    { numRuns: 20 },
  ),
);

test('chunk boundaries never matter', () =>
  fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...ALL_WRITERS),
      workloads,
      fc.array(fc.integer({ min: 1, max: 70 }), { minLength: 1 }),
      async ([, write], requests, pieces) => {
        // Detection takes its head whole, so the file must be longer than that for the reader to meet any boundary.
        const once = Buffer.from(write(requests));
        const content = Buffer.concat(Array.from({ length: Math.ceil(70_000 / once.length) }, () => once));
        expect(await blocksOf(opened(content, {}, [9001, ...pieces]))).toEqual(
          await blocksOf(opened(content, {}, [content.length])),
        );
      },
    ),
  ));

test('mutated bytes give a result or a clean error', () =>
  fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...ALL_WRITERS),
      workloads,
      fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 6 }),
      fc.boolean(),
      async ([, write], requests, changes, skipBadRows) => {
        const content = Buffer.from(write(requests));
        for (const [at, byte] of changes) content[at % content.length] = byte;
        const outcome = await stats(content, { skipBadRows, blockSize: 1 << 16 }).catch((error) => error);
        if (outcome instanceof Error) expect(outcome, outcome.stack).toBeInstanceOf(InputError);
        else expect(outcome.distinct).toBeLessThanOrEqual(outcome.accesses);
      },
    ),
    { numRuns: 600 },
  ));

describe('blkparse', () => {
  const event = (action, rest) => `  8,0  1  1  0.5  42  ${action}  ${rest}`;

  test('skips discards, empty flushes and the summary, but not a write that flushes first', async () => {
    const events = ['FWS 8 + 8 [a b]', 'D 0 + 4096 [fstrim]', 'FWS [jbd2]', 'FN 0 + 0 [jbd2]', 'RA 16 + 8 [x]'];
    const text = lines([
      ...events.map((rest) => event('Q', rest)),
      'CPU0 (8,0):',
      ' Reads Queued:  1,  4KiB',
      'Skips: 0 forward',
    ]);
    expect(await blocksOf(opened(text))).toEqual(['0:1', '0:2']);
  });

  test('counts D where there is no Q, and stops if a Q comes after all', async () => {
    const dispatches = `${event('D', 'R 0 + 8 [x]')}\n`.repeat(3000);
    const late = dispatches + event('Q', 'R 0 + 8 [x]');
    expect((await stats(dispatches)).requests).toBe(3000);
    await expect(stats(late)).rejects.toThrow(/trace:3001: .*--event Q/);
    expect((await stats(late, { event: 'Q' })).requests).toBe(1);
  });
});

describe('strace', () => {
  test('follows positions through seeks, duplicates, threads and interrupted calls', async () => {
    const text = lines([
      '1 openat(AT_FDCWD</d>, "f", O_RDONLY) = 3</d/f>',
      '1 read(3</d/f>, "x) = 5"..., 8192) = 4096',
      '2 read(3</d/f>,  <unfinished ...>',
      '1 read(4<pipe:[7]>, "", 10) = 10',
      '2 <... read resumed>""..., 4096) = 4096',
      '1 lseek(3</d/f>, 40960, SEEK_SET) = 40960',
      '1 dup2(3</d/f>, 0</dev/null>) = 0</d/f>',
      '1 read(0</d/f>, "", 1) = 1',
      '1 read(3</d/f>, 0x1, 1) = -1 EIO (Input/output error)',
      '1 +++ exited with 0 +++',
    ]);
    expect(await blocksOf(opened(text))).toEqual(['0:0', '0:1', '0:10']);
  });

  test('asks for -y when descriptors have no paths', async () => {
    await expect(stats('read(3, "", 10) = 10\n')).rejects.toThrow(/strace -f -y/);
  });

  test('reads the recorded sample', async () => {
    const { format, volumes } = await traceStats(join(ROOT, 'datasets/samples/shell.strace.gz'));
    expect(format).toBe('strace');
    expect(volumes.map((volume) => volume.name)).toContain('/srv/demo/backup.tar');
    expect(volumes.filter((volume) => /^\/(proc|dev)/.test(volume.name))).toEqual([]);
  });
});

test('keys: * is a marker, and 010 is not 10', async () => {
  expect(await stats('010\n*\n10\n10\n')).toMatchObject({ format: 'keys', requests: 3, distinct: 2 });
});

test('systor: a request with no operation still counts', async () => {
  expect(await stats('1.5,0.1,R,0,0,512\n1.6,,,0,4096,512\n')).toMatchObject({
    format: 'systor',
    accesses: 2,
    reads: 1,
    writes: 0,
  });
});

test.runIf(runsSlowTests() && hasShared())(
  'every real sample has the reference counts, with no format given',
  async () => {
    for (const [file, format, ...counts] of referenceRows('counts.csv')) {
      const found = await traceStats(join(SHARED, file));
      expect([file, found.format, found.requests, found.accesses, found.distinct]).toEqual([
        file,
        format,
        ...counts.map(Number),
      ]);
    }
  },
);

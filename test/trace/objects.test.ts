import fc from 'fast-check';
import { expect, test } from 'vitest';
import { accessesOf } from '../../src/trace/accesses.js';
import { STARTS_REQUEST } from '../../src/trace/batch.js';
import { loadTrace } from '../../src/trace/load.js';
import { parseWindow } from '../../src/trace/units.js';
import { anyObjects, lines, loop, msrRows, opened, stats } from '../support/traces.js';
import { oracleRecords } from '../support/writers.js';

const table = (...rows) => lines(['time_s,key,size,op,ttl', ...rows]);

async function read(content, options = {}) {
  const notices = [];
  return {
    ...(await stats(content, {
      objects: true,
      ...options,
      onNotice: (text) => /as the key|were joined/.test(text) || notices.push(text),
    })),
    notices,
  };
}

test('set, delete, get is two misses; without --objects it is as released, with a notice', async () => {
  const content = lines(['0,a,2,10,1,set,0', '1,a,2,0,1,delete,0', '2,a,2,0,1,get,0']);
  expect(await read(content)).toMatchObject({
    accesses: 2,
    deletes: 1,
    coldMissRatio: 1,
    requestedBytes: 24,
    blockSize: 1,
    notices: [],
  });
  expect(await read(content, { objects: undefined })).toMatchObject({
    accesses: 3,
    writes: 2,
    blockSize: 4096,
    notices: [expect.stringMatching(/--objects/)],
  });
  expect((await read(content, { objects: false })).notices).toEqual([]);
});

test('stats gives bytes, the spread of sizes and TTLs, and the peak of live bytes', async () => {
  const content = table('0,a,100,set,5', '1,b,300,set,0', '2,a,,get,', '5,c,50,set,60', '6,a,,get,', '7,b,10,set,0');
  expect(await read(content, { overhead: 1 })).toMatchObject({
    accesses: 6,
    distinct: 3,
    expiries: 1,
    requestedBytes: 666,
    footprintBytes: 453,
    peakLiveBytes: 453,
    coldMissRatio: 4 / 6,
    oneHitShare: 1 / 3,
    sizes: { min: 51, median: 101, max: 301, mean: 151 },
    ttls: { min: 5, max: 60, rows: 2 },
    reuses: { raw: 1, waw: 1, rar: 0, war: 0 },
  });
  expect((await read(content, { ttl: '1s' })).peakLiveBytes).toBe(300);
  expect(await read(content, { ttl: '0' })).toMatchObject({ expiries: 0, ttls: null });
});

test('the quick way for rows without a TTL equals the general one, which a TTL in the first row brings in', () =>
  fc.assert(
    fc.asyncProperty(anyObjects, fc.nat(60), fc.constantFrom('7', '3s', '5req'), async (rows, plain, window) => {
      async function entries(firstTtl) {
        const text = rows.map(({ time, key, size, op, ttl }, i) =>
          [time + (i % 5), key, size, op, i < plain ? 0 : ttl].join(),
        );
        const found = [];
        const options = { objects: true, overhead: 2, onNotice: (notice) => found.push(notice) };
        const trace = await opened(table(`0,first,1,read,${firstTtl}`, ...text, '9999,last,1,read,1'), options);
        for await (const { ids, keys, flags, bytes, length, endsWindow } of accessesOf(trace, parseWindow(window))) {
          for (let i = 0; i < length; i++) found.push([ids[i], keys[2 * i], flags[i], bytes[i]]);
          if (endsWindow) found.push('end');
        }
        return found;
      }
      expect(await entries(0)).toEqual(await entries(1e6));
    }),
    { numRuns: 40 },
  ));

test('oracle-general has sizes up to 4 GiB, and csv takes columns and their units', async () => {
  const records = oracleRecords([1, 2, 1]);
  records.writeUInt32LE(0x80000000, 12);
  records.writeUInt32LE(0, 48 + 12);
  expect((await read(records)).requestedBytes).toBe(2 ** 32 + 4096);
  expect(await read(lines(['0;9;a;2', '3;9;a;2']), { columns: 'time=1,size=2,key=3,ttl=4' })).toMatchObject({
    requestedBytes: 18,
    expiries: 1,
  });
  expect(await read(lines(['ts,key,key_size,value_size,ttl_ms', '0,a,4,6,900', '1,a,4,6,900']))).toMatchObject({
    requestedBytes: 20,
    expiries: 1,
  });
});

test.each([
  [table('0,a,5,set,0', '1,a,-5,set,0'), /trace:3: size "-5"/],
  [table('0,a,5,set,0', '1,a,big,set,0'), /trace:3: size "big"/],
  [table('0,a,5,set,0', '1,a,5,set,-1'), /trace:3: TTL "-1"/],
  [table('0,a,5,set,0', '1,a,5,set,soon'), /trace:3: TTL "soon"/],
  [table('0,a,5,set,0', '1,a,9999999999999,set,0'), /trace:3: .*limit of 1 TiB/],
  [lines(['0,a,2,10,1,set,0', '0,a,2,10,1,get,0', '1,a,2,10,1,set,-3']), /trace:3: TTL "-3"/],
])('a bad size or TTL is an error with its line', async (content, message) => {
  await expect(read(content)).rejects.toThrow(message);
});

test('TTLs with no times never run out, and time that steps back stands still; each gets a notice', async () => {
  expect(await read(lines(['key,size,ttl', 'a,5,1', 'a,5,1']))).toMatchObject({
    expiries: 0,
    notices: [expect.stringMatching(/TTLs but no times/)],
  });
  expect(await read(table('100,a,5,set,0', '10,b,5,set,5', '104,b,5,get,0', '105,b,5,get,0'))).toMatchObject({
    coldMissRatio: 3 / 4,
    notices: [expect.stringMatching(/steps back at 1 of 4/)],
  });
});

test.each([
  [lines(['key,size', 'a,5']), { ttl: '1s' }, /--ttl needs timestamps/],
  [table('0,a,5,set,0'), { ttl: '600' }, /needs a unit of time/],
  [table('0,a,5,set,0'), { ttl: '1s', objects: false }, /cannot go with --no-objects/],
  [table('0,a,5,set,0'), { blockSize: 512 }, /leave out --block-size/],
  [table('0,a,5,delete,0'), {}, /no reads or writes/],
  [msrRows('R1 R2'), {}, /--objects needs keys/],
])('what cannot apply is refused', async (content, options, message) => {
  await expect(read(content, options)).rejects.toThrow(message);
});

test('a burst of expiries spans batches, and windows count only accesses', async () => {
  const rows = [...loop(9000, 9000).map((key) => `0,${key},5,set,1`), '2,0,5,get,0', '2,0,5,get,0'];
  const { flags, windowEnds, requestTimes } = await loadTrace(
    await opened(table(...rows), { objects: true }),
    parseWindow(9001),
    true,
  );
  expect(windowEnds).toEqual([18_001, 18_002]);
  expect([flags.filter((flag) => flag & STARTS_REQUEST).length, requestTimes.length]).toEqual([9002, 9002]);
});

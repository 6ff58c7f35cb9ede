import { join } from 'node:path';
import { expect, test } from 'vitest';
import { traceStats } from '../../../src/index.js';
import { statsOf } from '../../../src/trace/stats/stats.js';
import { hasShared, SHARED } from '../../support/environment.js';
import { lines, noticed, opened, stats } from '../../support/traces.js';

const jsonLines = (rows) => lines(rows.map((row) => JSON.stringify(row)));

test('a list is the key only by a name that means block ids, or by --columns; tokens never are', async () => {
  const rows = (name) =>
    jsonLines([
      { id: 'x', [name]: [1, 2] },
      { id: 'y', [name]: [2] },
    ]);
  expect(await stats(rows('block_hashes'))).toMatchObject({ accesses: 3, distinct: 2 });
  await expect(stats(rows('keys'))).rejects.toThrow(/pass --columns key=keys$/);
  expect(await stats(rows('keys'), { columns: 'key=keys' })).toMatchObject({ accesses: 3, distinct: 2 });
  expect(await stats(jsonLines([{ key: 'a', blocks_read: [1], keys: [1, 2] }]))).toMatchObject({ accesses: 1 });
  for (const columns of [undefined, 'key=input_ids'])
    await expect(stats(rows('input_ids'), { columns })).rejects.toThrow(/input_ids are tokens/);
});

test('conversations keep local ids apart, and a request may hold more requests', async () => {
  const requests = [
    { t: 0, hash_ids: [1, 2] },
    { t: 1, type: 'subagent', requests: [{ t: 2, hash_ids: [1] }] },
  ];
  const file = (scope) => jsonLines([0, 1].map((id) => ({ id, hash_id_scope: scope, requests })));
  expect(await stats(file('global'))).toMatchObject({ accesses: 6, distinct: 2 });
  expect(await stats(file('local'))).toMatchObject({ accesses: 6, distinct: 6 });
});

test.runIf(hasShared())('a real conversation is its requests', async () => {
  const found = await traceStats(join(SHARED, 'prefix/agent-conversation.json.zst'));
  expect(found).toMatchObject({ accesses: 9799, distinct: 585 });
});

test('a HAR file is read in any layout and in any pieces, with bodies of any length', async () => {
  const entry = (url, second, text = '') => ({
    startedDateTime: `2026-03-01T09:00:0${second}.000Z`,
    time: 9000,
    request: { method: 'GET', url, headers: [{ name: 'a', value: '"]}\\' }], bodySize: 9 },
    response: { status: 200, content: { size: 800, text }, bodySize: second === 1 ? -1 : 500 },
  });
  const entries = [
    entry('https://a.example/a', 0, '\\"é\u0001'.repeat(300_000)),
    entry('https://a.example/b', 1),
    entry('data:image/png;base64,AAAA', 1),
    entry('https://a.example/a', 2),
  ];
  const har = { log: { creator: {}, pages: [{ id: 'p', title: 'https://a.example/' }], entries } };
  const right = { accesses: 3, distinct: 2, seconds: 2, footprintBytes: 1300 };
  expect(await stats(JSON.stringify(har))).toMatchObject(right);
  const text = JSON.stringify(har, null, 2);
  expect(await statsOf(await opened(text, {}, [1, 977, 70_000]))).toMatchObject(right);
  await expect(stats(text.slice(0, -40))).rejects.toThrow(/^trace:\d+: the JSON is cut short/);
  await expect(stats(text.replace('09:00:02', '09:0x:02'))).rejects.toThrow(/^trace: request 4: time/);
  expect(await stats(JSON.stringify(entries.slice(1), null, 1))).toMatchObject({ accesses: 2 });
});

test('a list of objects beside a URL is no list of requests', async () => {
  const row = { url: '/a', status: 200, links: [{ url: '/b' }, { url: '/c' }] };
  expect(await stats(jsonLines([row, row]))).toMatchObject({ accesses: 2, distinct: 1 });
});

test('ids that may belong to the key are pointed out, where the sizes do not settle it', async () => {
  const table = lines(['file_id,part_id,size', '1,0,8', '1,1,9', '2,0,7']);
  expect(await noticed(table)).toMatchObject({ distinct: 2, said: expect.stringContaining('--columns key=1+2') });
  expect(await stats(table, { columns: 'key=1+2' })).toMatchObject({ distinct: 3 });
});

function lcsFile(version, recordBytes, rows) {
  const bytes = Buffer.alloc(8192 + recordBytes * rows.length);
  for (const at of [0, 8184]) bytes.writeBigUInt64LE(0x123456789abcdef0n, at);
  bytes.writeUInt32LE(version, 8);
  bytes.writeUInt32LE(rows.length, 24);
  for (const [i, [time, id, size, op, ttl]] of rows.entries()) {
    const at = 8192 + i * recordBytes;
    for (const [place, value] of [time, id, 0, size].entries()) bytes.writeUInt32LE(value, at + 4 * place);
    bytes.writeUInt32LE(op + 256 * i, at + (version === 2 ? 16 : 20));
    if (version > 2) bytes.writeUInt32LE(ttl, at + 24);
  }
  return bytes;
}

test.each([28, 36, 40, 44, 52, 68, 100].map((bytes, i) => [i + 2, bytes]))('lcs version %i', async (version, width) => {
  const bytes = lcsFile(version, width, [
    [5, 1, 70, 3, 2],
    [6, 2, 9, 1, 0],
    [8, 1, 70, 12, 0],
    [8, 2, 0, 9, 0],
  ]);
  expect(await statsOf(await opened(bytes, {}, [5000, 13]))).toMatchObject({
    ...{ format: 'lcs', reads: 2, writes: 1, deletes: 1, distinct: 2, requestedBytes: 149, seconds: 3 },
    expiries: version > 2 ? 1 : 0,
  });
  await expect(stats(bytes.subarray(0, -width))).rejects.toThrow(/record 4: the file is cut short/);
  await expect(stats(lcsFile(9, width, []))).rejects.toThrow(/version 9 of the lcs format/);
});

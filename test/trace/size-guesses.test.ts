import { expect, test } from 'vitest';
import { accessesOf } from '../../src/trace/accesses.js';
import { atLeast, SizeGuesses } from '../../src/trace/objects/size-guesses.js';
import { Op, Requests } from '../../src/trace/requests.js';
import { lines, noticed, opened } from '../support/traces.js';

async function sizesIn(content, options = {}) {
  const sizes = [];
  for await (const { bytes, length } of accessesOf(await opened(content, options)))
    sizes.push(...bytes.subarray(0, length));
  return sizes;
}

test('a row with no size takes the last, the next, the largest part or the median, and the guesses are counted', async () => {
  const rows = [
    '/late 304 0',
    '/only 304 0',
    '/film 206 50',
    '/a 200 100',
    '/film 206 80',
    '/late 200 900',
    '/b 200 300',
  ];
  rows.push('/a 206 7', '/empty 200 0', '/a 200 120', '/a 304 0');
  const options = { logFormat: '$request_uri $status $body_bytes_sent' };
  expect(await sizesIn(lines(rows), options)).toEqual([900, 300, 80, 100, 80, 900, 300, 100, 1, 120, 120]);
  expect((await noticed(lines(rows), options)).said).toMatch(/size of 2 of 6 objects \(33%; 27% of accesses\)/);
  expect(await sizesIn(lines(rows), { ...options, from: '10req' })).toEqual([120]);
});

test('logged headers give the size of what was not sent whole', async () => {
  const logFormat =
    '$method|$uri|$status|$body_bytes_sent|$http_range|$sent_http_content_range|$sent_http_content_length';
  const rows = [
    'GET|/a|206|10|-|bytes 0-9/5000|10',
    'GET|/b|206|10|bytes=90-99|-|10',
    'HEAD|/c|200|0|-|-|70',
    'GET|/d|200|5|-|-|60',
  ];
  expect(await sizesIn(lines(rows), { logFormat })).toEqual([5000, 100, 70, 60]);
});

test.each([
  [['GET k', 'SET k 1234567'], 8],
  [['GET k', 'SET a 1', 'SET b 123', 'SET c 12345'], 4],
  [['HGET k f', 'HSET k f 12 g 123', 'HSET k f 1234', 'HDEL k g'], 10],
  [['SADD k ab cd', 'SADD k ab', 'DEL k', 'SADD k ab'], 5],
  [['ZADD k NX 1 ab 2 cd', 'ZINCRBY k 1 ab'], 21],
  [['RPUSH k ab cd', 'LPOP k', 'RPUSH k ef', 'LTRIM k 0 0', 'LPUSH k gh'], 5],
])('in Redis, %j makes its key %i bytes', async (commands, bytes) => {
  const log = commands.map((command) => `1700000000.000000 [0 lua] ${command.replace(/\S+/g, '"$&"')}`);
  expect((await sizesIn(lines(log)))[0]).toBe(bytes);
});

/** Batches of so many rows, each of which is a key and its size. */
async function* batches(rows, length, rowAt) {
  for (let start = 0; start < rows; start += length) {
    const batch = new Requests();
    for (let i = start; i < Math.min(rows, start + length); i++) {
      const [key, bytes] = rowAt(i);
      const at = batch.append(1, Op.read, 0, 0);
      batch.keys[2 * at] = key;
      batch.describe(0, bytes, 0);
    }
    yield batch;
  }
}

test.each([1000, 70_001])(
  'it looks as far ahead in batches of %i rows, and forgets only unused keys',
  async (length) => {
    const rows = 1_200_000;
    const special = {
      0: [1, 0],
      1: [2, 0],
      262000: [1, 77],
      280000: [2, 88],
      800000: [1, 0],
      // This row is waiting when the keys are renumbered.
      1000000: [3, 0],
      1100000: [3, 99],
      1199998: [2, 0],
      1199999: [1, 0],
    };
    const sizes = [];
    for await (const { length: count, keys, details } of new SizeGuesses().filled(
      batches(rows, length, (i) => special[i] ?? [i + 9, 5]),
      false,
    ))
      for (let i = 0; i < count; i++) if (keys[2 * i] < 4) sizes.push(details[3 * i + 1]);
    expect(sizes).toEqual([77, atLeast(5), 77, 88, 77, 99, 99, atLeast(5), 77]);
  },
);

test('a live source that falls silent does not keep its rows waiting', async () => {
  async function* silent() {
    yield* batches(1, 1, () => [1, 0]);
    await new Promise(() => undefined);
  }
  for await (const batch of new SizeGuesses().filled(silent(), true)) return expect(batch.length).toBe(1);
  expect.unreachable();
});

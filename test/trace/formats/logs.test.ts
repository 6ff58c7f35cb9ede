import { spawnSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { json, lpca } from '../../support/cli.js';
import { findProgram, scratch } from '../../support/environment.js';
import { blocksOf, lines, noticed, opened, stats } from '../../support/traces.js';

const file = scratch();

test('a web log counts the reads that a cache could serve, and sizes them by full answers', async () => {
  const entry = (request, status, size, site = '') =>
    `${site}192.0.2.1 - a [01/Jan/2024:00:00:00 +0000] "${request}" ${status} ${size} "-" "x \\" 200 9"`;
  const log = [
    entry('GET /a?x=1 HTTP/1.1', 200, 500),
    entry('GET /a?x=1 HTTP/2.0', 206, 7),
    entry('HEAD /a?x=1 HTTP/1.1', 200, 0),
    entry('GET /a?x=1', 304, '-'),
    entry('GET /a b HTTP/1.0', 200, 30),
    entry('GET /a b HTTP/1.0', 200, 4, 'example.org:443 '),
    entry('POST /a HTTP/1.1', 200, 9),
    entry('-', 400, 0),
    entry('GET /c HTTP/1.1', 404, 9),
  ];
  expect(await noticed(lines(log))).toMatchObject({
    accesses: 6,
    distinct: 3,
    requestedBytes: 2034,
    said: expect.stringMatching(/of 9 rows, passed over requests other than GET and HEAD \(2\), statuses .* \(1\)/),
  });
  expect(await stats(lines(log), { objects: false })).toMatchObject({ accesses: 6, blockSize: 4096 });
  await expect(stats(lines([...log, 'garbage']))).rejects.toThrow(/trace:10: /);
});

test('JSON Lines keeps long ids apart, takes sizes, and is a trace to allocate', async () => {
  expect((await stats('{"id":9007199254740992}\n{"id":9007199254740993}\n{"id":9007199254740992}\n')).distinct).toBe(2);
  expect(
    await stats('{"id":1,"hash_ids":[5,6],"size":99}\n{"id":2,"hash_ids":[]}\n{"id":3,"hash_ids":[5]}\n'),
  ).toMatchObject({ accesses: 3, distinct: 2, blockSize: 4096 });
  const objects = '{"key":"a,\\"b","size":5,"op":"set"}\n{"op":"get","key":"a,\\"b"}\n';
  expect(await stats(objects)).toMatchObject({ requestedBytes: 10, distinct: 1, reads: 1 });
  await expect(stats(`${objects}{"op":"get"}\n`)).rejects.toThrow(/trace:3: the object has no "key"/);
  expect((await json(['allocate', file('t.jsonl', objects), '--capacity', 9]))[0].predictedMisses).toBe(1);
});

test("Redis's commands give sizes, TTLs and deletes", async () => {
  const commands = [
    '0 SET a \\x00\\"bc EX 2',
    '1 APPEND a z',
    '2 GET a',
    '2 MSET b 12345 c 1',
    '3 EXPIRE b 1',
    '3 UNLINK c',
    '3 PING',
    '4 MGET b c',
    '4 JSON.GET d',
  ];
  const log = commands
    .map((text) => text.split(' '))
    .map(([second, ...words]) => `170000000${second}.000000 [0 lua] ${words.map((word) => `"${word}"`).join(' ')}`);
  expect(await stats(lines(['OK', ...log]))).toMatchObject({
    accesses: 8,
    reads: 4,
    writes: 4,
    deletes: 1,
    expiries: 3,
    coldMissRatio: 7 / 8,
    requestedBytes: 36,
  });
  await expect(stats(lines([...log, '1700000005.000000 [0 lua] "AUTH" "secret']))).rejects.toThrow(
    /^trace:10: (?!.*secret)/,
  );
});

test("memcached's own look-up before a store is no read", async () => {
  const events = [
    '9 gid=1 type=item_get key=a%3A status=not_found',
    '900 gid=2 type=item_get key=a%3A status=not_found',
    '913 gid=3 type=item_store key=a%3A status=stored cmd=set ttl=60 size=5',
    '100000 gid=4 type=item_get key=a%3A status=found size=5',
  ];
  expect(await stats(lines(events.map((event) => `ts=1700000000.${event} cfd=3`)))).toMatchObject({
    reads: 2,
    writes: 1,
    requestedBytes: 16,
    seconds: expect.closeTo(0.1, 4),
  });
});

test.each([
  ['u32le', 'writeUInt32LE', 4],
  ['u32be', 'writeUInt32BE', 4],
  ['u64le', 'writeBigUInt64LE', 8],
  ['u64be', 'writeBigUInt64BE', 8],
])('keys-%s', async (name, write, width) => {
  const bytes = Buffer.alloc(3 * width);
  for (const [i, key] of [7, 2 ** 31, 7].entries()) bytes[write](width === 8 ? BigInt(key) : key, i * width);
  expect(await blocksOf(opened(bytes, { format: `keys-${name}` }))).toEqual(['0:7', '0:2147483648', '0:7']);
});

describe.runIf(findProgram('strace'))('strace itself', () => {
  const data = file('data é', Buffer.alloc(40_000));
  const script = `exec 5<"${data}"; echo noise >&2; head -c 9000 <&5 >/dev/null; head -c 9000 <&5 >/dev/null`;

  test.each(['-y -C', '-y -Y -i -n', '-y -k', '-y -xx -r', '-tt -T'])(
    '%s gives the same blocks in a file and on standard error',
    async (flags) => {
      for (const output of [['-o', '/dev/stdout'], []]) {
        const { stdout, stderr } = spawnSync(
          'sh',
          ['-c', '"$@" | cat', 'sh', 'strace', '-f', ...flags.split(' '), ...output, 'sh', '-c', script],
          { maxBuffer: 1e8 },
        );
        expect(await stats(output.length > 0 ? stdout : stderr, { volume: data })).toMatchObject({ distinct: 5 });
      }
    },
  );
});

test('--explain shows the columns, and the first rows beside their accesses', async () => {
  const path = file('io.csv', 'lba,colour,sectors,op\n8,red,16,W\n');
  const [{ explanation, accesses }] = await json(['stats', path, '--explain']);
  expect([accesses, explanation]).toMatchObject([
    2,
    {
      format: 'csv',
      separator: ',',
      columns: [
        { column: 1, name: 'lba', role: 'offset', unit: 'sectors' },
        { column: 3, role: 'size' },
        { column: 4, role: 'op' },
      ],
      rows: [{ became: [] }, { text: '8,red,16,W', became: ['write blocks 1 to 2'] }],
    },
  ]);
  expect((await lpca(['stats', path, '--explain'])).stdout).toMatch(
    /8,red,16,W\n +→ write blocks 1 to 2\n.*footprint/s,
  );
});

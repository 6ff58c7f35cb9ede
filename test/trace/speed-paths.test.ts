import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { Random } from '../../src/base/random.js';
import { sum } from '../../src/base/statistics.js';
import { keys } from '../../src/trace/formats/keys.js';
import { textKey } from '../../src/trace/keys/key.js';
import { KeyNumbers, tableForTrace } from '../../src/trace/keys/key-numbers.js';
import { KeyTable } from '../../src/trace/keys/key-table.js';
import { openTrace } from '../../src/trace/open.js';
import { RequestSink } from '../../src/trace/requests.js';
import { SLOTS } from '../../src/trace/shared-columns.js';
import { suitsThread } from '../../src/trace/threaded.js';
import { launch, lpca } from '../support/cli.js';
import { findProgram, scratch } from '../support/environment.js';
import { lines, zipf } from '../support/traces.js';

const file = scratch();

test('the kernel for lines of keys equals its plain twin, and stops at a line that needs care', () => {
  const key = fc.oneof(fc.stringMatching(/^\d{1,17}$/), fc.stringMatching(/^[0-9:/a-z~]{1,40}$/));
  fc.assert(
    fc.property(
      fc.array(key),
      fc.constantFrom('\n', '\r\n'),
      fc.constantFrom('', 'a b', '1e+5', '*', '"a"', 'é'),
      (plain, ending, odd) => {
        const bytes = Buffer.from([...plain, odd, '7', ''].join(ending));
        const sink = new RequestSink(4096);
        expect(keys.reader().readPlain(bytes, 0, bytes.length, sink)).toBe(
          sum(plain.map((text) => text.length + ending.length)),
        );
        const expected = new Int32Array(2 * plain.length);
        for (const [i, text] of plain.entries()) textKey(Buffer.from(text), 0, text.length, expected, 2 * i);
        expect(sink.requests.keys.subarray(0, 2 * sink.requests.length)).toEqual(expected);
      },
    ),
  );
});

test('the kernel that numbers keys equals its plain twin, as it grows and forgets', () => {
  const random = new Random(1);
  const tables = [new KeyNumbers(), new KeyTable()];
  for (const count of [1, 9000, 0, 30_000, 5000]) {
    const input = Int32Array.from({ length: 2 * count }, (_, i) => random.below(i % 2 ? 3 : 9000) - 1);
    const [tuned, plain] = tables.map((table) => {
      const ids = new Int32Array(count);
      table.intern(input, count, ids);
      table.renumber(Int32Array.from({ length: table.size }, (_, id) => (id % 2 ? -1 : id / 2)));
      return [ids.join(), table.keys.subarray(0, 2 * table.size).join()];
    });
    expect(tuned).toEqual(plain);
  }
});

test('a large compressed file gives the same results, notices and errors on a thread of its own', async () => {
  const random = new Random(1);
  const rows = Array.from(
    { length: 130_000 },
    (_, i) => `${i},host,${i % 3},${i % 5 ? 'Read' : 'Write'},${4096 * random.below(9000)},8192,1`,
  );
  rows[100_000] = '100000,host,0,Read,oops,8192,1';
  const path = file('large.csv.gz', gzipSync(lines(rows), { level: 0 }));
  expect([suitsThread(path, { threads: 2 }), suitsThread(path, { threads: 1 })]).toEqual([true, false]);
  for (const [flags, message] of [
    [['--skip-bad-rows', '--volume', 'host_1'], /skipped 1 bad row/],
    [[], /large.csv.gz:100001: .*oops/],
  ]) {
    const [one, two] = await Promise.all(
      [1, 2].map((threads) => lpca(['mrc', path, '--points', 5, '--threads', threads, ...flags])),
    );
    expect([two.code, two.stdout, two.stderr]).toEqual([one.code, one.stdout, one.stderr]);
    expect(two.stderr).toMatch(message);
  }
});

test('a slow consumer gets every object whole, though there are more batches than buffers', async () => {
  const rows = Array.from({ length: 40_000 }, (_, i) => `${i},${'k'.repeat(1000)}${i},${1 + i}`);
  const path = file('objects.csv.gz', gzipSync(lines(['time,key,size', ...rows]), { level: 0 }));
  const sizes = [];
  let batches = 0;
  const credits = vi.spyOn(Atomics, 'add');
  for await (const { length, details } of (await openTrace(path, { objects: true, threads: 2 })).requests) {
    // With all the buffers full, the reader is woken for nothing.
    for (let i = 0; batches === 1 && i < 15; i++)
      await sleep(100).then(() => Atomics.notify(credits.mock.calls[0][0], 0));
    batches++;
    for (let i = 0; i < length; i++) sizes.push(details[3 * i + 1]);
  }
  expect(batches).toBeGreaterThan(SLOTS);
  expect([sizes.length, sizes.every((size, i) => size === 1 + i)]).toEqual([rows.length, true]);
});

test('files that are read side by side into reused memory keep their own keys', async () => {
  const numbers = [0, 1e9].map((first) => Array.from({ length: 600_000 }, (_, i) => first + 7 * i));
  const records = Buffer.alloc(24 * numbers[1].length);
  for (const [i, key] of numbers[1].entries()) records.writeInt32LE(key, 24 * i + 4);
  const traces = [
    await openTrace(file('numbers.txt', lines(numbers[0])), {}),
    await openTrace(file('records.bin', records), { format: 'oracle-general' }),
  ];
  const read = await Promise.all(
    traces.map(async ({ requests }) => {
      const lows = [];
      for await (const { keys, length } of requests) for (let i = 0; i < length; i++) lows.push(keys[2 * i]);
      return lows;
    }),
  );
  expect(read.map((lows, i) => lows.join() === numbers[i].join())).toEqual([true, true]);
});

describe.runIf(process.platform === 'linux')('on Linux', () => {
  test('it runs under ulimit -v of 8 GiB', async () => {
    const args = [
      'mrc',
      file('keys.txt', lines(zipf(3000, 20_000))),
      '--policy',
      'lru,fifo,arc',
      '--method',
      'learned',
      '--points',
      3,
    ];
    const limited = await launch('sh', [
      '-c',
      'ulimit -v 8388608; exec "$@"',
      'sh',
      process.execPath,
      'dist/cli/main.js',
      ...args,
    ]).ended;
    expect([limited.code, limited.stdout], limited.stderr).toEqual([0, (await lpca(args)).stdout]);
  });

  test('under a limit on addresses, reading objects takes no WebAssembly memory for their keys', () => {
    expect(tableForTrace()).toBeInstanceOf(KeyNumbers);
    vi.stubEnv('NODE_OPTIONS', '--disable-wasm-trap-handler');
    expect(tableForTrace()).toBeInstanceOf(KeyTable);
    vi.unstubAllEnvs();
  });

  test.runIf(findProgram('script'))('a slow read shows on a terminal, and is wiped before the result', async () => {
    const command = `for i in $(seq 14); do seq 2000; sleep 0.15; done | '${process.execPath}' dist/cli/main.js stats -`;
    const { stdout } = await launch('script', ['-qec', command, file('typescript')], { env: { TERM: 'xterm' } }).ended;
    expect(stdout.replaceAll('\x1b', '^')).toMatch(
      /\r\^\[Kreading standard input: [\d.]+ KiB\r\^\[K(?!reading).*28,000/s,
    );
  });
});

import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { advise, missRatioCurves, tiers } from '../../src/index.js';
import { json, lpca, refuses } from '../support/cli.js';
import { runsSlowTests, scratch } from '../support/environment.js';
import { jsonLines } from '../support/prompts.js';

const file = scratch();
/** Three chats take turns for four rounds, one request a minute. Each prompt is ten blocks of 100 tokens, and one token. */
const ROWS = Array.from({ length: 12 }, (_, i) => ({
  ...{ t: 60 * i, input_length: 1001, block_size: 100 },
  hash_ids: Array.from({ length: 10 }, (_, block) => 10 * (i % 3) + block),
}));
const TURNS = file('turns.jsonl', jsonLines(ROWS));
const PREFIX = { prefix: true };
const BYTES = /\d ?([KMGT]i)?B\b|bytes/;

test('sizes are blocks, tokens or bytes, and a warm-up is not counted', async () => {
  const sizes = [20, '2.5ktok', '2,999 tokens', '3MB'];
  const { promptTokens, blockSize, curves } = await missRatioCurves(ROWS, {
    ...PREFIX,
    sizes,
    tokenBytes: 1000,
    target: 0.5,
  });
  expect([promptTokens, blockSize]).toEqual([12_012, 100_000]);
  expect(curves[0]).toMatchObject({
    sizes: [20, 25, 29, 30],
    hitTokens: [0, 4500, 8100, 9000],
    leastSize: { size: 27 },
  });
  for (const warmup of [30, '3req', '3min'])
    expect(await missRatioCurves(TURNS, { ...PREFIX, sizes: [30], warmup })).toMatchObject({
      promptTokens: 9009,
      curves: [{ missRatios: [1 - 9000 / 9009] }],
    });
});

test('advice finds the offload tier, its writes, and what sticky routing adds', async () => {
  const alone = await advise(TURNS, { capacity: 10 });
  expect(alone).toMatchObject({ prefix: true, policy: 'lru', hitTokens: 0, mostHitTokens: 9000, seconds: 660 });
  expect(alone.offload).toMatchObject({ hitTokens: 8100, offload: { size: 29, written: 39, peakWritten: 10 } });
  const { hitTokens, affinity, store } = await advise(ROWS, { capacity: 20, nodes: 2 });
  expect([hitTokens, affinity.hitTokens, affinity.busiest, store.offload.shared]).toEqual([0, 9000, 2 / 3, true]);
  expect(await advise(TURNS, { target: 0.5 })).toMatchObject({ capacity: 27, target: { reached: true } });
  expect(await advise(TURNS, { target: 0.1 })).toMatchObject({ target: { reached: false }, offload: null });
});

test('rows in reverse have the same busiest minute, and a flag for estimates gets a notice', async () => {
  const notices = [];
  const path = file('reversed.jsonl', jsonLines(ROWS.toReversed()));
  const { offload } = await advise(path, { capacity: 10, maxKeys: 5, onNotice: (notice) => notices.push(notice) });
  expect(offload.offload.peakWritten).toBe(10);
  expect(notices).toEqual([expect.stringMatching(/--max-keys has no effect/), expect.stringMatching(/reverse/)]);
});

test('a size with grouped digits is not taken for a list', () =>
  refuses(['mrc', TURNS, '--prefix', '--sizes', '1,600tok'], /write 1600tok for one/));

test('advice for prompts has every field of other advice', async () => {
  const [{ isUnfinished: _optional, admission: _alsoOptional, ...flat }, prefix] = [
    await advise(TURNS, { prefix: false, policy: 'lru' }),
    await advise(TURNS),
  ];
  const types = (advice) => Object.fromEntries(Object.entries(advice).map(([name, value]) => [name, typeof value]));
  expect([flat.prefix, prefix.prefix]).toEqual([undefined, true]);
  expect(types(prefix)).toMatchObject(types(flat));
});

test('tiers are searched for by tokens, and priced by their bytes', async () => {
  const options = { ...PREFIX, tiers: ['gpu:size=1ktok', 'cpu:price=2'], target: 0.5, tokenBytes: 2 ** 30 / 2 ** 10 };
  const result = await tiers(ROWS, options);
  expect(result).toMatchObject({ accesses: 120, misses: 57, hitTokens: 6300, cost: (2 * 2700) / 1024 });
  expect(result.tiers[1]).toMatchObject({ size: 27, hits: 63, hitTokens: 6300 });
  expect(result.single).toBeUndefined();
});

test.each([
  [() => missRatioCurves(ROWS, { ...PREFIX, policy: 'lru,lirs' }), /^lirs cannot run a prefix cache: it may evict/],
  [() => advise(TURNS, { ...PREFIX, ttl: '1s' }), /--ttl has nothing to apply to in prompts.*--no-prefix/],
  [() => tiers(ROWS, { ...PREFIX, tiers: ['gpu:size=5'], tokenBytes: 8, egressPrice: 1 }), /--egress-price is not/],
  [() => advise(TURNS, { current: 'arc' }), /^arc cannot run a prefix cache/],
  [() => tiers(ROWS, { ...PREFIX, tiers: ['gpu:size=5:policy=fifo'] }), /^fifo cannot run a prefix cache/],
  [() => missRatioCurves(ROWS, { ...PREFIX, sizes: ['1GiB'] }), /--kv-config or --token-bytes/],
  [() => tiers(ROWS, { ...PREFIX, tiers: ['gpu:size=5:price=1'] }), /--kv-config or --token-bytes/],
  [() => tiers(ROWS, { ...PREFIX, tiers: ['gpu:size=5:latency=1'] }), /a latency is not for prompts/],
  [() => missRatioCurves(ROWS, { ...PREFIX, method: 'shards' }), /"shards" is not for prompts/],
  [() => missRatioCurves(ROWS, { ...PREFIX, readHits: true }), /--read-hits/],
  [() => missRatioCurves(TURNS, { prefix: false, tokenBytes: 8 }), /--token-bytes cannot go with --no-prefix/],
])('refusal %#', (call, message) => expect(call()).rejects.toThrow(message));

test('mrc counts blocks one by one unless told, and says so', async () => {
  const [usual, told] = [
    await lpca(['mrc', TURNS, '--sizes', 25]),
    await lpca(['mrc', TURNS, '--sizes', 25, '--no-prefix']),
  ];
  expect([usual.stdout, told.stderr]).toEqual([told.stdout, expect.not.stringMatching(/--prefix/)]);
  expect(usual.stdout).toMatch(/ 1\.0000/);
  expect(usual.stderr).toMatch(/--prefix/);
  expect((await json(['mrc', TURNS, '--sizes', 25, '--prefix']))[0].curves[0].hitTokens).toEqual([4500]);
  await refuses(['tiers', TURNS, '--tier', 'gpu:size=5', '--route', 'affinity'], /pass --prefix/);
});

test('advise knows prompts on a pipe, and other traces too', async () => {
  const [prompts] = await json(['advise', '-', '--capacity', 25], { input: jsonLines(ROWS) });
  const [keys] = await json(['advise', '-', '--capacity', 2, '--policy', 'lru'], { input: '1\n2\n1\n2\n' });
  expect([prompts.hitTokens, keys.accesses, keys.prefix]).toEqual([4500, 4, undefined]);
});

test.each([
  ['stats'],
  ['mrc', '--sizes', '10,20'],
  ['advise', '--capacity', 10, '--nodes', 2],
  ['tiers', '--tier', 'gpu:size=10', '--tier', 'cpu:size=30'],
])("%s shows bytes only where a token's size is known", async (...args) => {
  const [without, known] = [
    await lpca([...args, TURNS, '--prefix']),
    await lpca([...args, TURNS, '--token-bytes', '1MiB']),
  ];
  expect([without.code, known.code]).toEqual([0, 0]);
  expect(without.stdout).not.toMatch(BYTES);
  expect(known.stdout).toMatch(/\d [MG]iB/);
});

test.runIf(runsSlowTests())(
  'the built-in chats are what generate writes, and their report has the advice',
  async () => {
    await lpca(['generate', 'chats', '--out', file('made')]);
    const [made, builtIn] = await json(['stats', file('made/chats.jsonl'), 'builtin:chats', '--prefix']);
    expect({ ...made, trace: '' }).toEqual({ ...builtIn, trace: '' });
    const { stdout } = await lpca([
      'advise',
      'builtin:chats',
      '--capacity',
      '300ktok',
      '--nodes',
      4,
      '--report',
      file('a.html'),
    ]);
    const [sticky] = /Sticky routing would bring it to [\d.]+%/.exec(stdout);
    expect(readFileSync(file('a.html'), 'utf8')).toContain(sticky);
  },
);

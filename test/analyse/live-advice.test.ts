import { expect, test } from 'vitest';
import { sum } from '../../src/base/statistics.js';
import { advise } from '../../src/index.js';
import { adviceText } from '../../src/report/advice.js';
import { percent } from '../../src/report/table.js';
import { lpca, refuses } from '../support/cli.js';
import { runsSlowTests, scratch } from '../support/environment.js';
import { CAPACITY, loadOf, logOf, served } from '../support/logged-caches.js';
import { zipf } from '../support/traces.js';

const file = scratch();
const FEW = { policies: ['gdsf', 'lfu'], onNotice() {} };
const load = loadOf({ kind: (draw) => (draw < 0.2 ? { group: 'account', isPrivate: true } : {}) });
const { rows, missRatio } = served(load, CAPACITY);
const OVERCLAIMS = /buy (about )?nothing|No cache (gets|reaches)|No size reaches|At least|% less cache/;

test('it fits by itself, advises on the size that it found, and leads with what the operator can change', async () => {
  const advice = await advise(file('nginx.log', logOf('nginx', rows)), FEW);
  expect(advice).toMatchObject({
    capacity: advice.fit.size,
    currentMissRatio: expect.closeTo(missRatio, 9),
    policy: 'gdsf',
  });
  expect(advice.bySize.twice.missRatio).toBeCloseTo(served(load, 2 * CAPACITY).missRatio, 2);
  const text = adviceText(advice);
  expect(text).toMatch(
    /^The cache missed .*agrees.*never cached.*evicted.*Half the cache.*Twice the cache.*\/account\/\* +never cached.*nginx cannot run gdsf/s,
  );
  expect(text).not.toMatch(/Run /);
});

test('a target is met with the policy that the cache has', async () => {
  const { capacity, target } = await advise(file('nginx.log', logOf('nginx', rows)), { ...FEW, target: 0.55 });
  expect([capacity, served(load, capacity).missRatio]).toEqual([target.currentSize, expect.closeTo(0.55, 1.7)]);
});

test.runIf(runsSlowTests())(
  '--no-fit leaves it warm, --no-warm cold, and outcomes that tell nothing give way, from a pipe too',
  async () => {
    const path = file('varnish.log', logOf('varnish', rows.slice(0, 3000)));
    const json = async (source, flags, input) =>
      JSON.parse((await lpca(['advise', source, '--policy', 'fifo', '--json', ...flags], { input })).stdout);
    const input = logOf(
      'varnish',
      rows.slice(0, 3000).map((row) => ({ ...row, outcome: 'miss' })),
    );
    const [warm, cold, missing] = [
      await json(path, ['--no-fit']),
      await json(path, ['--no-warm']),
      await json('-', [], input),
    ];
    expect([warm.fit, warm.warm.reach > 0, cold.fit, cold.warm]).toEqual([undefined, true, undefined, undefined]);
    expect(missing).toMatchObject({ unfitted: expect.stringMatching(/no read hit/), missRatio: warm.missRatio });
    await refuses(['advise', '-', '--fit'], /no read hit/, { input });
  },
);

test('it never takes a short recording for a sign that more cache buys nothing', async () => {
  const short = file('short.log', logOf('varnish', served(loadOf({ length: 1100 }), CAPACITY).rows));
  const keys = zipf(50_000, 3000);
  const asked = [
    ...[{}, { fit: false, capacity: CAPACITY }, { warm: false, capacity: CAPACITY }, { target: 0.1 }].map((own) => [
      short,
      own,
    ]),
    ...[{ capacity: 2000 }, { capacity: 9000 }, { target: 0.1 }, { capacity: 9000, warm: true }].map((own) => [
      keys,
      own,
    ]),
  ];
  for (const [trace, options] of asked) {
    const text = adviceText(await advise(trace, { ...FEW, ...options }));
    expect(text).toMatch(/too short/);
    expect(text.replace(/miss ratio with .* less cache/, '')).not.toMatch(OVERCLAIMS);
  }
  const loop = Array.from({ length: 20_000 }, (_, i) => i % 1000);
  expect(adviceText(await advise(loop, { ...FEW, capacity: 1000 }))).toMatch(/Twice the cache would buy nothing/);
});

test('by bytes, the causes and the costliest groups go by bytes too', async () => {
  const videos = loadOf({ kind: (draw) => (draw < 0.02 ? { group: 'video', size: 60_000, isPrivate: true } : {}) });
  const logged = served(videos, CAPACITY).rows;
  const bytesOf = (passes) => sum(logged.filter(passes).map((row) => row.size));
  const missed = bytesOf((row) => row.outcome !== 'hit');
  const advice = await advise(file('videos.log', logOf('varnish', logged)), { ...FEW, objective: 'bytes' });
  expect([advice.fit.groups[0].name, advice.fit.byBytes.groups[0].name]).toEqual(['/static/*', '/video/*']);
  const text = adviceText(advice);
  expect(text).toContain(`reads, and ${percent(missed / bytesOf(() => true))} of their bytes.`);
  expect(text).toMatch(new RegExp(`missed bytes\\n/video/.* ${percent(bytesOf((row) => row.isPrivate) / missed)}\\n`));
  expect(text).toMatch(/Half the cache .* of the bytes\./);
});

test('a cache that is not explained is given no floor, and its causes are called rough', async () => {
  const textOf = async (own) => adviceText(await advise(file('floor.log', logOf('varnish', own)), FEW));
  expect(await textOf(rows)).toMatch(/At least \S+ would miss at any size/);
  const text = await textOf(served(load, CAPACITY, { nodes: 2 }).rows);
  expect(text).toMatch(/does not fit.*causes below are rough/s);
  expect(text).not.toMatch(OVERCLAIMS);
});

test('a configured size may be spelled as nginx does, and is advised on though no read hit', async () => {
  const path = file(
    'off.log',
    logOf(
      'nginx',
      rows.slice(0, 3000).map((row) => ({ ...row, outcome: 'miss' })),
    ),
  );
  const advice = await advise(path, { ...FEW, currentSize: '512k' });
  expect(advice).toMatchObject({ capacity: 2 ** 19, unfitted: expect.stringMatching(/no read hit/) });
  await expect(advise(path, { ...FEW, fit: true })).rejects.toThrow(/no read hit.*--warm/);
});

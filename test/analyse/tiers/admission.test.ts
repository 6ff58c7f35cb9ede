import { expect, test } from 'vitest';
import { Random } from '../../../src/base/random.js';
import { advise, tiers } from '../../../src/index.js';
import { admissionSentences, nginxSizeRule } from '../../../src/report/admission.js';
import { adviceText } from '../../../src/report/advice.js';
import { runsSlowTests, scratch } from '../../support/environment.js';
import { CAPACITY, loadOf, logOf, served } from '../../support/logged-caches.js';
import { zipf } from '../../support/traces.js';

const file = scratch();
const random = new Random(25);
const sizes = Array.from({ length: 3000 }, () => Math.round(random.logBetween(200, 200_000)));
const objectsOf = (keys) => keys.map((key) => ({ key, size: sizes[key] }));
const objects = objectsOf(zipf(3000, 12_000));
const adviceFor = (trace, capacity, options = {}) => advise(trace, { capacity, policies: ['lru'], ...options });
const replayed = (trace, size, { admit, max }) => tiers(trace, { tiers: [{ name: 'cache', size, admit, max }] });

test('each rule has the figures of its own replay, and is named with its nginx setting', async () => {
  const advice = await adviceFor(objects, '1MiB');
  const { rules, method } = advice.admission;
  const today = await replayed(objects, '1MiB', {});
  for (const rule of rules) {
    const own = await replayed(objects, '1MiB', rule);
    expect(rule).toMatchObject({
      missChange: expect.closeTo(own.missRatio - today.missRatio, 9),
      byteMissChange: expect.closeTo((own.missedBytes - today.missedBytes) / advice.requestedBytes, 9),
      writtenShare: own.tiers[0].written / today.tiers[0].written,
    });
  }
  expect([method, rules.length, rules[1].max > 0]).toEqual(['exact', 3, true]);
  expect(adviceText(advice)).toMatch(/min_uses 2;.*more of all bytes would miss.*proxy_no_cache \$too_large;/s);
});

test('for missed bytes it takes the second request, and no cap', async () => {
  const advice = await adviceFor(objects, '4MiB', { objective: 'bytes' });
  expect(advice.admission.rules.filter(({ pays }) => pays).map(({ admit, max }) => [admit, max])).toEqual([
    [2, undefined],
  ]);
  expect(adviceText(advice)).toContain('in nginx: proxy_cache_min_uses 2;');
});

test('where every key comes twice, nothing is advised', async () => {
  const pairs = objectsOf(Array.from({ length: 4000 }, (_, i) => i >> 1));
  const advice = await adviceFor(pairs, '1MiB');
  expect([advice.admission.rules[0].missChange, admissionSentences(advice)]).toEqual([0.5, []]);
});

test.runIf(runsSlowTests()).each(['16MiB', '256MiB'])(
  'at %s a long trace that drifts is judged by a sample, near its replay',
  async (capacity) => {
    const { admission, currentMissRatio } = await adviceFor('builtin:cdn', capacity, { objects: true });
    expect(admission.method).toBe('sample');
    for (const { admit, max, missChange } of admission.rules.slice(0, 2)) {
      const { missRatio } = await tiers('builtin:cdn', {
        objects: true,
        tiers: [{ name: 'cache', size: capacity, admit, max }],
      });
      expect(Math.abs(currentMissRatio + missChange - missRatio)).toBeLessThan(0.015);
    }
  },
);

test("a logged cache is told its own system's setting, for a gain on what it can cache", async () => {
  const load = loadOf({ kind: (draw) => (draw < 0.3 ? { group: 'account', isPrivate: true } : {}) });
  const { rows } = served(load, CAPACITY / 2);
  const [nginx, varnish] = await Promise.all(
    ['nginx', 'varnish'].map((system) => adviceFor(file(`${system}.log`, logOf(system, rows)), undefined)),
  );
  const cacheable = load.filter(({ isPrivate }) => !isPrivate).map(({ id, size }) => ({ key: id, size }));
  const warmup = load.filter(({ isPrivate, isRecorded }) => !isPrivate && !isRecorded).length;
  const [first, second] = await Promise.all(
    [1, 2].map((admit) => tiers(cacheable, { tiers: [{ name: 'cache', size: CAPACITY / 2, admit }], warmup })),
  );
  expect(Math.abs(nginx.admission.rules[0].missChange - (second.misses - first.misses) / rows.length)).toBeLessThan(
    0.01,
  );
  expect(adviceText(nginx)).toContain('proxy_cache_min_uses 2;');
  expect(adviceText(varnish)).toContain('no setting of Varnish for the second request');
});

test.each([999, 2999, 99_999, 299_999])("nginx's pattern for a cap of %d matches just the larger lengths", (max) => {
  const pattern = new RegExp(/"~(.*)"/.exec(nginxSizeRule(max)[0])[1]);
  for (const length of [0, 9, Math.floor(max / 3), max, max + 1, 3 * max, 4 * max, 100 * max])
    expect(pattern.test(String(length)), String(length)).toBe(length > max);
});

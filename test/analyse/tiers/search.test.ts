import { describe, expect, test } from 'vitest';
import { planTiers } from '../../../src/analyse/tiers/plan.js';
import { parseTiers } from '../../../src/analyse/tiers/tier.js';
import { listenToWork } from '../../../src/base/progress.js';
import { Random } from '../../../src/base/random.js';
import { missRatioCurves, tiers } from '../../../src/index.js';
import { runsSlowTests } from '../../support/environment.js';
import { loop, zipf } from '../../support/traces.js';

const GIB = 2 ** 30;
const random = new Random(5);
const sizes = Array.from({ length: 40_000 }, () => Math.round(random.logBetween(500, 50_000)));
const objectsOf = (keys) => keys.map((key) => ({ key, size: sizes[key] }));
const objects = objectsOf(zipf(600, 5000));

/** The set-up that an answer names, with nothing left to choose. */
const given = (asked, answer) =>
  asked.map((tier, i) => ({ ...tier, size: answer.tiers[i].size, admit: answer.tiers[i].admit }));

/** A workload whose miss ratio is a formula of the sizes, so that its cheapest set-up is known. */
function formula(missRatioAt, estimatedAt = undefined) {
  const replayBy = (ratioAt) => (setUp) => {
    const passed = setUp.map((_, i) => 1e6 * ratioAt(setUp.slice(0, i + 1).reduce((all, { size }) => all + size, 0)));
    const counts = passed.map((misses, i) => ({ hits: (passed[i - 1] ?? 1e6) - misses, written: 0, overwritten: 0 }));
    const misses = passed.at(-1);
    return { accesses: 1e6, requests: 1e6, tiers: counts, misses, missedBytes: misses };
  };
  return {
    ...{ name: 'formula', unitBytes: GIB, objects: false, nodes: 1, perSecond: 1e6 / (30 * 86_400), ampleSize: 1e7 },
    ...{ words: { size: String } },
    ...{ replay: replayBy(missRatioAt), estimate: estimatedAt && replayBy(estimatedAt) },
  };
}
const plan = (settings, workload, options) => planTiers(parseTiers(settings, Number), workload, options).result;

describe('costs', () => {
  test('a month is capacity on every node, misses and missed bytes, at the rate', async () => {
    const rows = [1, 2, 1, 1, 3].map((key, i) => ({ key, size: GIB / 4, time: 25 * i }));
    const asked = ['ram:size=256MiB:price=8:latency=1', 'ssd:size=1GiB:price=0.5:latency=5:shared'];
    const options = { tiers: asked, nodes: 2, missLatency: 100, missPrice: 1000, egressPrice: 0.01 };
    const months = 100 / (30 * 86_400);
    const found = await tiers(rows, options);
    expect(found).toMatchObject({
      tiers: [
        { hits: 1, cost: 4, dwpd: expect.closeTo((4 / 2) * 864) },
        { hits: 1, cost: 0.5, dwpd: expect.closeTo(0.75 * 864) },
      ],
      latency: 306 / 5,
      cost: expect.closeTo(4.5 + (3e-3 + 0.0075) / months),
    });
    expect((await tiers(rows, { ...options, perSecond: 0.5 })).missCost).toBeCloseTo(10 * found.missCost);
  });

  test.each([{ missPrice: 1 }, { egressPrice: 1 }, { tiers: ['ssd:size=5:dwpd=1'] }])(
    'with no times, %o needs a rate',
    async (options) => {
      await expect(tiers([1, 2], { tiers: ['ram:size=5'], ...options })).rejects.toThrow(/give --per-second/);
      const atOnce = [1, 2].map((key) => ({ key, time: 7 }));
      await expect(tiers(atOnce, { tiers: ['ram:size=5'], ...options })).rejects.toThrow(/give --per-second/);
    },
  );
});

describe('on a formula', () => {
  const falling = (size) => 1000 / (1000 + size);
  const two = ['ram:price=10', 'ssd:price=1:latency=1'];
  // With x and y for 1000 + the sizes so far: least 9x + y - 10,000, such that 1000 / x + 19,000 / y <= 0.5.
  const least = (Math.sqrt(9 * 1000) + Math.sqrt(19_000)) ** 2 / 0.5 - 10_000;

  test('it finds the optimum under a price, and under a limit', () => {
    expect(plan(['ram:price=1'], formula(falling), { missPrice: 1e5 }).cost / 19_000).toBeCloseTo(1, 2);
    expect(plan(two, formula(falling), { maxLatency: 0.5, missLatency: 20 }).cost / least).toBeCloseTo(1, 2);
  });

  test('of three tiers, one that is dearer and slower than another gets nothing', () => {
    const three = [two[0], 'bad:price=12:latency=0.5', two[1]];
    const found = plan(three, formula(falling), { maxLatency: 0.5, missLatency: 20 });
    expect([found.tiers[1].size, found.cost / least]).toEqual([0, expect.closeTo(1, 2)]);
  });

  test.each([0.7, 1.4])('an estimate that takes sizes for %d times what they are is corrected', (factor) => {
    const workload = formula(falling, (size) => falling(factor * size));
    let replays = 0;
    const counted = { ...workload, replay: (setUp) => ++replays && workload.replay(setUp) };
    const found = plan(two, counted, { maxLatency: 0.5, missLatency: 20 });
    expect(found.latency).toBeLessThanOrEqual(0.5);
    expect(found.cost / least).toBeLessThan(1.015);
    expect(replays).toBeLessThan(30);
  });

  describe.each([undefined, 0.7, 1.4])('with a tier that is slower than a miss, and an estimate by %s', (factor) => {
    const workload = formula(falling, factor && ((size) => falling(factor * size)));
    // The latency is 12 - 4 × the miss ratio, so it allows sizes up to 3,000.
    const hdd = 'hdd:price=1:latency=12';
    const slow = { maxLatency: 11, missLatency: 8 };

    test('a price on misses buys as much as the latency allows', () => {
      expect(plan([hdd], workload, { ...slow, missPrice: 1e5 }).cost / 28_000).toBeCloseTo(1, 1.5);
    });

    test('a size is found between a target and the latency, also for the best single tier', () => {
      const { cost, single } = plan(['ram:price=10', hdd], workload, { ...slow, target: 0.4 });
      expect([cost / 1500, single.cost / 1500]).toEqual([expect.closeTo(1, 1.5), expect.closeTo(1, 1.5)]);
    });

    test('where there is no such size, the nearest to each limit is between the corners', () => {
      expect(() => plan([hdd], workload, { ...slow, target: 0.2 })).toThrow(/miss ratio of 0\.2[5-7].* is 11\.2/);
    });
  });

  test.each([2000, 9000, Number.POSITIVE_INFINITY])('a cliff at 5,000 is found, though estimated at %d', (guess) => {
    const cliff = (at) => (size) => (size < at ? 1 : 0.1);
    const { size } = plan(['ram:price=1'], formula(cliff(5000), cliff(guess)), { target: 0.2 }).tiers[0];
    expect(size).toBeGreaterThanOrEqual(5000);
    expect(size).toBeLessThan(5060);
  });
});

describe('on a trace', () => {
  const ram = { name: 'ram', price: 3, latency: 0.1 };
  const ssd = { name: 'ssd', price: 0.3, latency: 5, flow: 'victim', admit: 'auto' };
  const limits = { maxLatency: 7, missLatency: 20 };

  test('the choice is what its own replay gives, and no point of a grid is much cheaper', async () => {
    const progress = [];
    listenToWork((what, done, total) => what === 'searching' && progress.push(done / total));
    const found = await tiers(objects, { tiers: [ram, ssd], ...limits });
    expect(progress).toEqual([...progress].sort((a, b) => a - b));
    expect([new Set(progress).size > 8, progress.at(-1)]).toEqual([true, 1]);
    const { single, searched, ...replayable } = found;
    expect(await tiers(objects, { tiers: given([ram, ssd], found), ...limits })).toMatchObject(replayable);
    expect([found.latency <= 7, found.tiers.every(({ size }) => size > 0), single.cost > found.cost]).not.toContain(
      false,
    );
    for (let share = 0; share < 1; share += 0.05) {
      const [top, bottom] = [share / 3, (1 - share) / 0.3].map((each) => Math.round(0.98 * found.cost * GIB * each));
      for (const admit of [1, 2, 3]) {
        const cheaper = [
          { ...ram, size: top },
          { ...ssd, size: bottom, admit },
        ];
        expect((await tiers(objects, { tiers: cheaper, ...limits })).limits[0].met).toBe(false);
      }
    }
  });

  test('where only the miss ratio matters, the dear tier gets nothing', async () => {
    const found = await tiers(objects, { tiers: [ram, ssd], target: 0.3 });
    expect([found.tiers[0].size, found.missRatio <= 0.3, found.cost <= found.single.cost]).toEqual([0, true, true]);
  });

  test("with no price, it finds mrc's least size", async () => {
    const keys = zipf(900, 5000);
    const { leastSize } = (await missRatioCurves(keys, { target: 0.4 })).curves[0];
    const [{ size }] = (await tiers(keys, { tiers: ['ram'], target: 0.4 })).tiers;
    expect(size / leastSize.size).toSatisfy((ratio) => ratio >= 1 && ratio < 1.01);
  });

  test('a tier with no price takes no more than is of use', async () => {
    const found = await tiers(loop(100, 1000).concat(loop(5000, 5000)), {
      tiers: ['ram:price=1', 'disk'],
      target: 0.9,
    });
    expect(found.tiers.map(({ size }) => size)).toEqual([0, 100]);
    expect(found.warnings).toEqual([expect.stringMatching(/^disk has no price/)]);
  });

  test('a drive is made larger than the trace, if only that spreads its writes, and is flagged', async () => {
    const found = await tiers(loop(100, 1000), { tiers: ['ssd:price=1:dwpd=2'], target: 0.5, perSecond: 1 });
    expect(found.tiers[0].size / ((100 * 86.4) / 2)).toSatisfy((ratio) => ratio >= 1 && ratio < 1.01);
    expect(found.warnings).toEqual([
      expect.stringMatching(/never fills ssd, which is that large only to stay within dwpd=2.*--warm/),
    ]);
  });

  test('with every size given, admit=auto takes the fewest misses', async () => {
    const at = (admit) => tiers(objects, { tiers: [{ name: 'ram', size: '200KiB', admit }] });
    const each = await Promise.all([1, 2, 3].map(at));
    expect((await at('auto')).misses).toBe(Math.min(...each.map(({ misses }) => misses)));
    expect(each[0].misses).toBeGreaterThan(each[1].misses);
  });

  test('a limit that nothing meets is refused, with a figure that can be met', async () => {
    const run = (target) => tiers(objects, { tiers: [ram, ssd], target, maxLatency: 19, missLatency: 20 });
    const { message } = await run(0.01).catch((error) => error);
    const [, nearest] = /no set-up meets --target 0.01: the nearest is a miss ratio of ([\d.]+)/.exec(message);
    expect(message).not.toMatch(/max-latency/);
    expect(Number(nearest)).toBeCloseTo(new Set(objects.map(({ key }) => key)).size / objects.length, 3);
    expect((await run(Number(nearest))).limits[0].met).toBe(true);
  });

  test.each([
    [{ tiers: ['ram'] }, /of its misses, 100% are first uses[^,]*, which[^,]*$/],
    [{ tiers: ['ram:max=1000'] }, /of its misses, \d+% come from the size, max/],
    [{ tiers: ['ram'], nodes: 8 }, /of its misses, \d+% were last used on another node/],
    [{ tiers: ['ram'], ttl: '20s' }, /of its misses, \d+% have expired/],
  ])('the refusal of %o names the main cause of the misses first', async (options, message) => {
    const timed = objects.map((object, time) => ({ ...object, time }));
    await expect(tiers(timed, { ...options, target: 0.01 })).rejects.toThrow(message);
  });

  test('a latency below that of any hit is refused as that', async () => {
    await expect(tiers(objects, { tiers: [ram], maxLatency: 0.01, missLatency: 20 })).rejects.toThrow(
      /even a hit in ram takes 0.1 ms$/,
    );
  });

  test('limits that clash are both named', async () => {
    const options = { tiers: ['ssd:size=4MiB:admit=auto:dwpd=1'], perSecond: 0.05, target: 0.2 };
    await expect(tiers(objects, options)).rejects.toThrow(/--target 0.2 together.*ssd's dwpd=1 together/);
  });

  test.runIf(runsSlowTests())('a long trace is searched by a sample, and still replayed exactly', async () => {
    const long = objectsOf(zipf(40_000, 251_000));
    const asked = [ram, { ...ssd, admit: 2 }];
    const options = { maxLatency: 9, missLatency: 20, nodes: 2 };
    const found = await tiers(long, { tiers: asked, ...options });
    expect(found.latency).toSatisfy((latency) => latency <= 9 && latency > 8.95);
    expect((await tiers(long, { tiers: given(asked, found), ...options })).tiers).toEqual(found.tiers);
  });
});

describe('warnings', () => {
  const warningsOf = async (trace, options) => (await tiers(trace, options)).warnings.join('\n');

  test.each([1, -1])('a gap in time is named, with times that go by %d, unless a rate is given', async (direction) => {
    const timed = (gap) => loop(50, 400).map((key, i) => ({ key, time: 1e6 + direction * (i + (i > 200 ? gap : 0)) }));
    const options = { tiers: ['ssd:size=10'] };
    expect(await warningsOf(timed(3600), options)).toMatch(/^90\.0% of the trace's time is one gap/);
    expect(await warningsOf(timed(60), options)).toBe('');
    expect(await warningsOf(timed(3600), { ...options, perSecond: 1 })).toBe('');
  });

  test.each([false, true])('a load that ends unlike the rest is named, with warm %s', async (warm) => {
    const options = { tiers: ['ram:size=60'], target: 0.5, warm };
    const late = Array.from({ length: 1000 }, (_, i) => 1000 + i);
    expect(await warningsOf([...loop(50, 4000), ...late], options)).toMatch(
      /last fifth of the trace (100|9\d)\.\d% miss/,
    );
    expect(await warningsOf(zipf(500, 5000), options)).toBe('');
  });

  test('a lower tier with no latency is named', async () => {
    const options = { tiers: ['ram:size=1:latency=1', 'ssd:size=2'], missLatency: 9 };
    expect(await warningsOf(loop(5, 20), options)).toMatch(/^ssd has no latency, so it counts as faster than ram/);
  });
});

test.each([
  [{ tiers: [] }, /one to three tiers/],
  [{ tiers: ['ram:size=5', { size: 6 }] }, /^tier 2: a tier starts with its name/],
  [{ tiers: ['ram:size=99999999999TiB'] }, /is too large a size/],
  [{ tiers: ['size=5'] }, /starts with its name/],
  [{ tiers: ['ram:sise=5'] }, /--tier "ram:sise=5": "sise" is not a setting/],
  [{ tiers: ['ram:size=5:size=6'] }, /size is set twice/],
  [{ tiers: ['ram:size=lots'] }, /"lots" is not a size/],
  [{ tiers: ['ram:size=5:admit=0'] }, /admit.* from 1 to/],
  [{ tiers: ['ram:size=5:price=-1'] }, /price must be a number/],
  [{ tiers: ['ram:size=5:policy=belady'] }, /belady must know the future/],
  [{ tiers: ['ram:size=5:flow=victim'] }, /no tier above it/],
  [{ tiers: ['ram:size=5:max=2'] }, /needs objects with sizes/],
  [{ tiers: ['a:size=5', 'a:size=6'] }, /two tiers are named "a"/],
  [{ tiers: ['a:size=5:shared', 'b:size=6:flow=victim'] }, /must be shared too/],
  [{ tiers: ['ram:price=1'] }, /nothing says what it must achieve/],
  [{ tiers: ['ram'], maxLatency: 3 }, /needs --miss-latency/],
  [{ tiers: ['ram:size=5'], route: 'random' }, /round-robin or hash/],
])('%o is refused', async (options, message) => {
  await expect(tiers([1, 2, 3], options)).rejects.toThrow(message);
});

test("a policy's parameters follow it, among the tier's settings", async () => {
  const [tier] = (await tiers([1, 2], { tiers: ['ram:policy=2q:in=0.1:size=5:ghost=1'] })).tiers;
  expect(tier).toMatchObject({ policy: '2q:in=0.1:ghost=1', size: 5 });
});

import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { interpolateNearby, neville } from '../../src/allocate/neville.js';
import { beta, logicMissRatio, misses, optimise } from '../../src/allocate/objectives.js';
import { reaches, startPlacer } from '../../src/allocate/placement.js';
import { parseScheme } from '../../src/allocate/schemes/index.js';
import { shareByGain } from '../../src/allocate/schemes/slo.js';
import { TrackRecord } from '../../src/allocate/track-record.js';
import { WriteUseMonitor } from '../../src/allocate/write-use.js';
import { sum } from '../../src/base/statistics.js';
import { accessesOf } from '../../src/trace/accesses.js';
import { msrRows, opened } from '../support/traces.js';

const SETTINGS = { capacity: 10_000, latencies: { hit: 1, miss: 11 }, alpha: 0.5 };
const demand = (name, missRatio, more = {}) => ({
  name,
  min: 0,
  max: 10_000,
  priority: 1,
  accesses: 100,
  counted: 100,
  missRatio,
  ...more,
});
const cliff = (at) => (size) => (size >= at ? 0.1 : 0.9);
const plan = async (scheme, demands, settings = {}) =>
  (await parseScheme(scheme).planner({ ...SETTINGS, ...settings }))(demands, (target) => target);

async function writeUse(operations) {
  const monitor = new WriteUseMonitor();
  for await (const batch of accessesOf(await opened(msrRows(operations)))) monitor.add(batch);
  return monitor.result();
}

test("ECI-Cache's example needs 5 blocks by plain distance, and 2 by useful distance", async () => {
  expect(await writeUse('W1 R2 R1 W3 R4 R5 W2')).toEqual({ plainSize: 5, usefulSize: 2, rewriteShare: 1 / 7 });
});

test('ECI-Cache gives what useful distance asks, at least 1,000 blocks, and turns a rewriter read-only', async () => {
  const demands = [
    demand('reader', cliff(3000), { writeUse: { plainSize: 6000, usefulSize: 3000, rewriteShare: 0.49 } }),
    demand('writer', cliff(1), { writeUse: await writeUse('W1 R2 W1 W2') }),
  ];
  expect(await plan('eci', demands)).toEqual({ sizes: [3000, 1000], readOnly: [false, true] });
  expect(await plan('centaur', demands)).toEqual({ sizes: [6000, 1000] });
});

test('when the distances do not fit, ECI-Cache takes the step that lowers latency most', async () => {
  const asking = (name, size, missRatio) =>
    demand(name, missRatio, { writeUse: { usefulSize: size, rewriteShare: 0 } });
  const { sizes } = await plan('eci', [
    asking('gentle', 8000, (size) => 1 - size / 80_000),
    asking('steep', 8000, cliff(8000)),
  ]);
  expect(sizes).toEqual([2000, 8000]);
});

test("LPCA's equations: β is (1 + MR) ÷ 2 at α = ½, and β × misses is the logic miss count", () => {
  expect(beta(0.5, 0.3)).toBeCloseTo((1 + 0.3) / 2, 12);
  expect(logicMissRatio(0.25, 200, 0.3 * 200, 1000)).toBeCloseTo((beta(0.25, 0.3) * 200) / 1000, 12);
  expect(logicMissRatio(0, 200, 60, 1000)).toBe(0.2);
});

test('the cache beneath gets space only as far as α makes it count; priorities decide between equals', () => {
  const demands = [demand('page', (size) => 1 - size / 20_000), demand('mapping', cliff(2000), { isBeneath: true })];
  expect(optimise(misses, demands, SETTINGS)).toEqual([8000, 2000]);
  expect(optimise(misses, demands, { ...SETTINGS, alpha: 0 })).toEqual([10_000, 0]);
  expect(optimise(misses, [demand('a', cliff(7000)), demand('b', cliff(7000), { priority: 2 })], SETTINGS)).toEqual([
    3000, 7000,
  ]);
});

test("Neville's algorithm gives the polynomial through its points, and nearby it never overshoots", () => {
  const cubic = (x) => x ** 3 - 4 * x + 1;
  expect(
    neville(
      [0, 1, 3, 4].map((x) => ({ x, y: cubic(x) })),
      2.5,
    ),
  ).toBeCloseTo(cubic(2.5), 9);
  const step = [9, 9, 1, 1].map((y, x) => ({ x, y }));
  expect([-1, 0.5, 2.5, 7].map((x) => interpolateNearby(step, x))).toEqual([9, 9, 1, 1]);
});

test('spare cache goes in proportion to projected gain', () => {
  expect(shareByGain([100, 200], [3, 1], 400, [999, 999])).toEqual([400, 300]);
  expect(shareByGain([100, 200], [3, 1], 400, [250, 999])).toEqual([250, 450]);
});

test('each application gets what its SLO needs before any gets more', async () => {
  const demands = [
    demand('strict', cliff(8000), { slo: { latency: 2.5 } }),
    demand('greedy', (size) => 1 - size / 10_000, { slo: { tolerance: 4 } }),
  ];
  expect((await plan('slo', demands)).sizes).toEqual([8000, 2000]);
});

test('what no SLO needs goes to where it saves most, and under slo-paper in proportion to gain', async () => {
  const demands = [
    demand('cliff', cliff(8000)),
    demand('slope', (size) => 1 - size / 40_000, { slo: { tolerance: 0.1 } }),
    demand('scan', () => 0.9996),
  ];
  const [[steep, gentle, none], paper] = [(await plan('slo', demands)).sizes, (await plan('slo-paper', demands)).sizes];
  expect([steep >= 8000, steep + gentle, none, paper[0] < 8000]).toEqual([true, 10_000, 0, true]);
});

test('spare cache that the best taker cannot reach goes to the next best', async () => {
  const servers = ['a', 'b'].map((name) => ({ name, capacity: 5000 }));
  const taker = (name, slope, reach) =>
    demand(name, (size) => 1 - size / slope, { slo: { latency: 11 }, servers: reach });
  const demands = [taker('best', 10_000, ['a']), taker('rival', 20_000, ['a']), taker('last', 40_000, ['b'])];
  const { sizes } = await plan('slo', demands, { servers });
  expect([sizes[0] > 4800, sizes[2]]).toEqual([true, 5000]);
});

test('a track record expects the latency that was measured, where its monitor says otherwise', () => {
  const record = new TrackRecord(SETTINGS.latencies);
  // The monitor says 6 ms at every size.
  for (const measured of [
    { size: 5000, latency: 6 },
    { size: 4000, latency: 7.5 },
  ])
    record.add(
      demand('app', () => 0.5, { measured }),
      5000,
      () => 11,
    );
  expect([5000, 4500, 4000].map((size) => record.latencyAt(size))).toEqual(
    [6, 6.75, 7.5].map((ms) => expect.closeTo(ms)),
  );
  expect(record.worstRatio(4000, 5000)).toBeCloseTo(7.5 / 6);
});

describe('in a loop, the SLO scheme', () => {
  /** Returns a function that runs a window, and gives the first application's next size. The second always wants more. */
  async function started() {
    const planner = await parseScheme('slo').planner(SETTINGS);
    let sizes = [5000, 5000];
    return (curve, { slower = 0, accesses = 1000 } = {}) => {
      const demands = [curve, (size) => 1 - size / 10_000].map((missRatio, i) => {
        const measured = { size: sizes[i], latency: 1 + 10 * missRatio(sizes[i]) + (i ? 0 : slower) };
        const counts = i ? {} : { accesses, counted: accesses };
        return demand(`app ${i}`, missRatio, { held: sizes[i], measured, ...counts });
      });
      ({ sizes } = planner(demands, (target) => target));
      return sizes[0];
    };
  }
  const repeated = (count, window) => Array.from({ length: count }, window);

  test('takes more cache away the more windows it has seen, and gives it back at once when the latency measures too high', async () => {
    const window = await started();
    expect(repeated(7, () => window(() => 0.5))).toEqual([5000, 3500, 2700, 2250, 2000, 1850, 1750]);
    expect(window(() => 0.5, { slower: 0.5 })).toBe(5000);
    expect(repeated(8, () => window(() => 0.5))).toEqual([...Array(7).fill(5000), 1350]);
  });

  test('remembers a demanding window through quiet and idle ones', async () => {
    const window = await started();
    window(cliff(3000));
    expect(repeated(20, () => window(() => 0.5)).at(-1)).toBe(4250);
    expect(repeated(60, () => window(() => 1, { accesses: 0 })).at(-1)).toBe(4250);
  });

  test('forgets a slight slowdown sooner than a severe one', async () => {
    const window = await started();
    window((size) => (size >= 4000 ? 0.5 : 0.55));
    const sizes = repeated(20, () => window(() => 0.5));
    expect([sizes[5] > 4000, sizes[19] < 1500]).toEqual([true, true]);
  });
});

test('SLOs that cannot all be met are named, and shares are equal', async () => {
  const demands = ['left', 'right'].map((name) => demand(name, cliff(8000), { slo: { latency: 2.5 } }));
  expect(await plan('slo', demands)).toMatchObject({
    sizes: [5000, 5000],
    shortfall: expect.stringMatching(/left 8000, right 8000/),
  });
});

test('placement spreads totals evenly where it can, and never overfills a server or uses one out of reach', async () => {
  const servers = ['a', 'b', 'c'].map((name) => ({ name, capacity: 100 }));
  const place = await startPlacer(servers);
  expect(place([{}, {}], [90, 210])).toEqual([
    [30, 30, 30],
    [70, 70, 70],
  ]);
  expect(place([{ servers: ['a'] }, { servers: ['a', 'b'] }], [100, 101])).toBeUndefined();
  const tenant = fc.record({ servers: fc.subarray(['a', 'b', 'c'], { minLength: 1 }), total: fc.nat(33) });
  fc.assert(
    fc.property(fc.array(tenant, { minLength: 1, maxLength: 3 }), (tenants) => {
      const placement = place(
        tenants,
        tenants.map((each) => each.total),
      );
      expect(placement.map(sum)).toEqual(tenants.map((each) => each.total));
      for (const [s, server] of servers.entries()) {
        expect(sum(placement.map((shares) => shares[s]))).toBeLessThanOrEqual(100);
        expect(placement.filter((shares, t) => shares[s] > 0 && !reaches(tenants[t], server))).toEqual([]);
      }
    }),
    { numRuns: 25 },
  );
});

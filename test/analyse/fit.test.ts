import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { whyWide } from '../../src/analyse/fit/doubts.js';
import { allocate, missRatioCurves } from '../../src/index.js';
import { hasShared, runsSlowTests, SHARED, scratch } from '../support/environment.js';
import { CAPACITY, loadOf, logOf, served, wiped } from '../support/logged-caches.js';

const file = scratch();
const MULTIPLES = [0.5, 1, 2];
const PRIVATE = (draw) => (draw < 0.2 ? { group: 'account', isPrivate: true } : {});
const TTLS = (draw) => (draw < 0.3 ? { group: 'api', ttl: 12 } : draw < 0.6 ? { group: 'news', ttl: 30 } : {});
let logs = 0;
const saved = (system, rows) => file(`${logs++}.log`, logOf(system, rows));

async function fitted(path, capacity, options = {}) {
  const sizes = MULTIPLES.map((multiple) => multiple * capacity);
  const { curves, fit } = await missRatioCurves(path, { currentSize: capacity, sizes, onNotice() {}, ...options });
  return { ...curves[0], fit };
}

/** A fit to the log of the middle cache, beside what each of three caches missed. */
async function held(system, load, cache = {}, options = {}) {
  const runs = MULTIPLES.map((multiple) => served(load, multiple * CAPACITY, cache));
  // An empty Redis takes 1 MiB, which the model lacks, so there the sizes are left as the log counts them.
  const sized = system === 'redis' ? { currentSize: undefined, fit: true } : {};
  const answer = await fitted(saved(system, runs[1].rows), CAPACITY, { ...sized, ...options });
  return { ...answer, truth: runs.map((run) => run.missRatio), rows: runs[1].rows };
}

function expectBandsHold({ truth, lower, upper }) {
  for (const [i, real] of truth.entries())
    expect([lower[i] <= real, real <= upper[i]], `size ${i}`).toEqual([true, true]);
}

function expectFits({ truth, missRatios, lower, upper, fit }, within = 0.012) {
  expect([fit.fits, fit.doubts]).toEqual([true, []]);
  expect(fit.observedMissRatio).toBeCloseTo(truth[1], 2);
  for (const [i, real] of truth.entries()) {
    expect(Math.abs(missRatios[i] - real), `size ${i}`).toBeLessThan(i === 1 ? 0.005 : within);
    expect(upper[i] - lower[i]).toBeLessThanOrEqual(0.08);
  }
  expectBandsHold({ truth, lower, upper });
}

const shareOf = (rows, passes) => rows.filter(passes).length / rows.filter((row) => row.op === 'read').length;

test('the size is found from the outcomes, and other sizes are scaled to the configured one', async () => {
  const answer = await held('varnish', loadOf(), { overhead: 500 });
  expectFits(answer, 0.005);
  expect(answer.fit.size / CAPACITY).toBeCloseTo(2 / 3, 1);
  expect(answer.fit).toMatchObject({ isSizeFound: true, neverCached: 0, expired: 0, system: 'varnish' });
  expect(answer.fit.agreement).toBeGreaterThan(0.995);
});

test.each([
  ['in a group of their own', PRIVATE],
  ['among the others', (draw) => ({ isPrivate: draw < 0.2 })],
])('private URLs that are logged as plain misses take no room, %s', async (_, kind) => {
  const answer = await held('varnish', loadOf({ kind }));
  expectFits(answer);
  const { neverCached, expired, evicted, new: fresh, observedMissRatio, size } = answer.fit;
  expect(Math.abs(neverCached - shareOf(answer.rows, (row) => row.isPrivate))).toBeLessThan(0.015);
  expect(neverCached + expired + evicted + fresh).toBeCloseTo(observedMissRatio, 9);
  expect(size / CAPACITY).toBeCloseTo(1, 1);
});

test.runIf(runsSlowTests()).each([
  ['varnish', {}],
  ['varnish', { grace: 3 }],
  ['nginx', { keepsExpired: true }],
  ['redis', {}],
  ['memcached', {}],
])('mixed TTLs are followed in the log of %s %o', async (system, cache) => {
  const answer = await held(system, loadOf({ kind: TTLS, length: 30_000 }), cache);
  expectFits(answer);
  expect(answer.fit.size / CAPACITY).toBeCloseTo(1, 1);
  const causes = Object.fromEntries(answer.fit.groups.map(({ name, expired }) => [/[a-z]+/.exec(name)[0], expired]));
  expect([causes.api > causes.news, causes.static]).toEqual([true, 0]);
});

test.runIf(runsSlowTests())('--ttl answers for another TTL, and leaves what was observed alone', async () => {
  const { rows, missRatio } = served(loadOf({ kind: (draw) => ({ ...PRIVATE(draw), ttl: 15 }) }), CAPACITY / 2);
  for (const [ttl, seconds] of [
    ['4s', 4],
    ['0', Number.POSITIVE_INFINITY],
  ]) {
    const other = loadOf({ kind: (draw) => ({ ...PRIVATE(draw), ttl: seconds }) });
    const { missRatios, fit } = await fitted(saved('varnish', rows), CAPACITY / 2, { ttl });
    expect(fit.observedMissRatio).toBe(missRatio);
    for (const [i, multiple] of MULTIPLES.entries())
      expect(Math.abs(missRatios[i] - served(other, (multiple * CAPACITY) / 2).missRatio)).toBeLessThan(0.012);
  }
});

test('a purged object misses at every size', async () => {
  const answer = await held('varnish', loadOf({ purges: 0.05 }));
  expectFits(answer);
  expect(answer.fit.expired).toBeGreaterThan(0.02);
});

test("in MONITOR's log a read with a store after it missed, unless the store is an update", async () => {
  const answer = await held('redis', loadOf({ updates: 0.15, kind: PRIVATE }));
  expectFits(answer);
  expect(answer.fit.notes).toEqual([
    expect.stringMatching(/never stored cannot be told from one that always hits/),
    expect.stringMatching(/reads of account:\* count as misses/),
  ]);
});

test('a recording that is too short to fill the cache gives bands that hold, and no fit', async () => {
  const answer = await held('varnish', loadOf({ length: 1100 }));
  expect(answer.fit).toMatchObject({ fits: false, isSizeFound: false, doubts: [expect.stringMatching(/too short/)] });
  expect(answer.missRatios[1]).toBeCloseTo(answer.truth[1], 9);
  expect(answer.missRatios[2]).toBeLessThan(answer.truth[1] - 0.03);
  expectBandsHold(answer);
});

test('a cache that began empty is not credited with hits on first uses', async () => {
  const answer = await held('varnish', loadOf({ warming: 0 }));
  expect(answer.fit.notes).toEqual([expect.stringMatching(/seems to have been empty/)]);
  expect(Math.abs(answer.missRatios[2] - answer.truth[2])).toBeLessThan(0.005);
});

test('two nodes in one log do not fit, and their stray misses are not blamed on rules or TTLs', async () => {
  const answer = await held('varnish', loadOf(), { nodes: 2 });
  expect(answer.fit).toMatchObject({ fits: false, doubts: [expect.stringMatching(/does not fit.*several nodes/)] });
  expect(answer.fit.neverCached + answer.fit.expired).toBeLessThan(0.02);
  expectBandsHold(answer);
});

test('a cache that drops what is idle, and is never full, is not told that more would help', async () => {
  const answer = await held('varnish', loadOf(), { idle: 6 });
  expect(answer.fit.doubts).toContainEqual(expect.stringMatching(/after about 6 s without use/));
  expect(answer.missRatios[2]).toBeCloseTo(answer.truth[2], 2);
  expectBandsHold(answer);
});

test.each(['varnish', 'redis'])(
  'a flush that the log of %s does not show is named, and no TTL cures it',
  async (system) => {
    const load = wiped(loadOf(), () => true);
    const answer = await held(system, load, {}, { ttl: '10h' });
    expect(answer.fit.doubts).toEqual([
      expect.stringMatching(/lost all that it held about (79|80) s into the log, as/),
    ]);
    expect(answer.missRatios[1]).toBeCloseTo(answer.truth[1], 2);
    expect(answer.fit.expired).toBeGreaterThan(0.03);
    expectBandsHold(answer);
  },
);

test('the ban of a small group is only a note', async () => {
  const load = wiped(loadOf({ kind: (draw) => (draw < 0.2 ? { group: 'news' } : {}) }), (group) => group === 'news');
  const { fit } = await fitted(saved('varnish', served(load, 2 * CAPACITY).rows), 2 * CAPACITY);
  expect([fit.isExplained, fit.notes]).toEqual([
    true,
    [expect.stringMatching(/lost all of \/news\/\* about (7[89]|80) s/)],
  ]);
});

test('a pause in which everything expires is no flush', async () => {
  const load = loadOf({ kind: () => ({ ttl: 30 }) }).map((each, i) => ({
    ...each,
    time: each.time + (i > 18_000 ? 40 : 0),
  }));
  const { fit } = await fitted(saved('varnish', served(load, CAPACITY).rows), CAPACITY);
  expect([...fit.doubts, ...fit.notes].join()).not.toMatch(/lost all/);
});

test('a fit does not hold where its answer lies at one end of a band, however narrow', () => {
  const doubtsAt = (missRatio) => whyWide({ isSizeFound: true, size: 10 }, 15, [{ missRatio, lower: 0, upper: 0.07 }]);
  expect([doubtsAt(0.035), doubtsAt(0.01)]).toEqual([[], [expect.stringMatching(/too short to tell of twice/)]]);
});

test('a configured size that the log belies is doubted', async () => {
  const { fit } = await fitted(saved('varnish', served(loadOf(), CAPACITY).rows), 20 * CAPACITY);
  expect(fit).toMatchObject({ fits: false, doubts: [expect.stringMatching(/does not fit its configured size/)] });
});

test('outcomes that are all hits, all misses or partly missing get a true answer or a refusal', async () => {
  const { rows, missRatio } = served(loadOf(), CAPACITY);
  const withOutcomes = (outcomeOf) =>
    fitted(
      saved(
        'nginx',
        rows.map((row, i) => ({ ...row, outcome: outcomeOf(row, i) })),
      ),
      20 * CAPACITY,
    );
  const allHits = await withOutcomes(() => 'hit');
  expect([allHits.fit.observedMissRatio, allHits.missRatios[1], allHits.missRatios[2]]).toEqual([0, 0, 0]);
  await expect(withOutcomes(() => 'miss')).rejects.toThrow(/no read hit/);
  await expect(withOutcomes((row, i) => (i < 60 ? row.outcome : '-'))).rejects.toThrow(/only 60 reads have an outcome/);
  const { fit } = await withOutcomes((row, i) => (i % 3 ? row.outcome : '-'));
  expect([fit.size / CAPACITY, fit.observedMissRatio]).toEqual([expect.closeTo(1, 1), expect.closeTo(missRatio, 1.7)]);
  expect(fit.notes).toEqual([expect.stringMatching(/^33\.3% of the reads have no outcome/)]);
  const slanted = await withOutcomes((row, i) => (row.outcome === 'hit' || i % 2 ? row.outcome : '-'));
  expect(slanted.fit.doubts).toContainEqual(expect.stringMatching(/without an outcome should miss more often/));
});

test('without a fit the curves are those of a cold start, with a notice; and a fit needs outcomes', async () => {
  const path = saved('varnish', served(loadOf({ length: 2000 }), CAPACITY).rows);
  const notices = [];
  const cold = await missRatioCurves(path, { onNotice: (message) => notices.push(message) });
  expect([cold.fit, cold.warm, cold.curves[0].lower]).toEqual([undefined, undefined, undefined]);
  expect(notices).toEqual([expect.stringMatching(/start empty.*--fit/)]);
  await expect(missRatioCurves([1, 2, 1], { fit: true })).rejects.toThrow(/need a log that says what the cache did/);
  await expect(missRatioCurves(path, { fit: true, warm: false })).rejects.toThrow(/cannot go with --no-warm/);
});

test.runIf(runsSlowTests())('allocate gives little to a tenant that is mostly never cached', async () => {
  const loads = [loadOf(), loadOf({ kind: (draw) => (draw < 0.8 ? { group: 'account', isPrivate: true } : {}) })];
  const tenants = loads.map((load) => ({ trace: saved('varnish', served(load, CAPACITY / 2).rows) }));
  const { allocations } = await allocate({ version: 1, capacity: CAPACITY, tenants }, { currentSize: CAPACITY / 2 });
  expect(allocations[0].size).toBeGreaterThan(2 * allocations[1].size);
  for (const [i, { size, predictedMisses, accesses, lower, upper }] of allocations.entries()) {
    const { missRatio } = served(loads[i], size);
    expect([predictedMisses / accesses, lower <= missRatio && missRatio <= upper]).toEqual([
      expect.closeTo(missRatio, 1.7),
      true,
    ]);
  }
});

test.runIf(hasShared())('the logs of real caches agree with real caches of half and twice the size', async () => {
  const rows = readFileSync(join(SHARED, 'observed/expected.csv'), 'utf8').trim().split(/\r?\n/).slice(1);
  const fits = [];
  for (const [name, capacity, ...ratios] of rows.map((row) => row.split(','))) {
    const truth = ratios.slice(0, 3).map(Number);
    const answer = { ...(await fitted(join(SHARED, 'observed', name), Number(capacity))), truth };
    expect(answer.missRatios[1]).toBeCloseTo(truth[1], 3);
    expectBandsHold(answer);
    if (answer.fit.fits) expectFits(answer);
    fits.push(answer.fit.fits);
  }
  expect(fits).toEqual([true, false, false]);
});

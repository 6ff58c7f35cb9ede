// Caches of a pool against a model that knows what each must hold. An entry may leave only for a cause that holds.
import { afterEach, expect, test, vi } from 'vitest';
import { Random } from '../../../src/base/random.js';
import { sum } from '../../../src/base/statistics.js';
import { ONLINE_POLICY_NAMES } from '../../../src/cache/registry.js';
import { CachePool } from '../../../src/cache-pool.js';
import { loop } from '../../support/traces.js';

afterEach(() => vi.unstubAllGlobals());

const OBJECTS = [{}, {}, Buffer.from('a'), Buffer.from('a'), Symbol('s'), Symbol('s')];
const KEYS = [...OBJECTS, 1, '1', 1n, true, 'true', null, undefined, Number.NaN, 0.5, ...loop(150, 150).map(String)];

function check(isTrue, fault) {
  if (!isTrue) throw new Error(fault);
}

function run(policy, inBytes, entries) {
  let now = 1;
  vi.stubGlobal('performance', { now: () => now });
  const random = new Random(7, entries);
  const unit = inBytes ? 20 : 1;
  const capacity = entries * unit;
  const pool = new CachePool({ capacity, sizeOf: inBytes ? (value) => value.size : undefined });
  const weightOf = (value) => (inBytes ? Math.max(1, Math.ceil(value.size)) : 1);
  const usedBy = ({ model }) => sum([...model.values()].map(({ value }) => weightOf(value)));
  const hasExpired = ({ model }) => [...model.values()].some(({ deadline }) => deadline < now);
  let left = [];
  const tenants = [{ policy }, { policy, ttl: 300, min: 3 * unit }, { max: 5 * unit, priority: 3 }].map(
    (options, i) => {
      const tenant = { model: new Map(), min: 0, max: capacity, ...options };
      const dispose = (value, key, reason) => left.push({ tenant, value, key, reason });
      return Object.assign(tenant, { cache: pool.cache(`c${i}`, { ...options, dispose }) });
    },
  );

  /** Takes what was disposed of out of the model. `asking` needed room for `more`. */
  function settle(asking, more) {
    for (const { tenant, value, key, reason } of left) {
      const entry = tenant.model.get(key);
      check(entry?.value === value, 'what was disposed of was not held');
      if (reason === 'expire') check(entry.deadline < now, 'an entry expired early');
      // SLRU's segments have walls of their own, and ARC trims its list of newcomers before it asks for room.
      if (reason === 'evict' && !/slru|arc/.test(tenant.policy)) {
        const isAtMax = tenant === asking && usedBy(tenant) + more > tenant.max;
        check(isAtMax || sum(tenants.map(usedBy)) + more > capacity, 'an entry was evicted while there was room');
        check(!(isAtMax ? [tenant] : tenants).some(hasExpired), 'a live entry went before an expired one');
        check(tenant === asking || usedBy(tenant) > tenant.min, 'an entry was taken from within a minimum');
      }
      if (reason === 'evict') check(tenant.policy === 'slru' || more > 0, 'an entry was evicted for nothing');
      tenant.model.delete(key);
    }
    left = [];
  }

  let hits = 0;
  for (let step = 0; step < 6000; step++, now++) {
    // The caches take turns at being the busy one, so that each grows and shrinks.
    const tenant = tenants[random.next() < 0.8 ? (step >> 10) % 2 : random.below(3)];
    const { cache, model } = tenant;
    const key = KEYS[Math.floor(Math.min(KEYS.length, 2 * entries) * random.next() ** 2)];
    const entry = model.get(key);
    const action = random.next();
    if (action < 0.5) {
      const valid = entry?.deadline >= now ? entry.value : undefined;
      check(cache.has(key) === (valid !== undefined), `step ${step}: has is wrong`);
      check(cache.getRemainingTTL(key) === (entry ? entry.deadline - now : 0), `step ${step}: a wrong TTL`);
      check(cache.get(key) === valid, `step ${step}: a wrong value, or an early miss`);
      hits += Number(valid !== undefined);
      settle(tenant, 0);
    } else if (action < 0.94) {
      const value = { size: random.next() < 0.03 ? 2000 * random.next() : random.below(40) };
      const ttl = action < 0.55 ? 20 : action < 0.6 ? 0 : undefined;
      cache.set(key, value, { ttl });
      check(!entry || (left[0].value === entry.value && left[0].reason === 'set'), 'the old value was not disposed of');
      settle(tenant, weightOf(value));
      const isLight =
        !inBytes ||
        (weightOf(value) <= tenant.max - usedBy(tenant) &&
          sum(tenants.map(usedBy)) + weightOf(value) <= capacity &&
          !entry);
      if (cache.has(key)) model.set(key, { value, deadline: now + ((ttl ?? tenant.ttl) || Infinity) });
      else check(!isLight, `step ${step}: what was just set is not there`);
    } else if (action < 0.9995) {
      check(cache.delete(key) === model.has(key), `step ${step}: delete is wrong`);
      settle(tenant, 0);
      check(!model.has(key), `step ${step}: a deleted value was not disposed of`);
    } else {
      cache.clear();
      settle(tenant, 0);
      check(model.size === 0, `step ${step}: clear left something`);
    }
    check(sum(tenants.map(usedBy)) <= capacity && usedBy(tenant) <= tenant.max, `step ${step}: over its capacity`);
    check(
      tenants.every((each) => each.cache.size === each.model.size),
      `step ${step}: a wrong size`,
    );
  }
  expect(pool.stats().map(({ used }) => used)).toEqual(tenants.map(usedBy));
  return hits;
}

test.each([...ONLINE_POLICY_NAMES, 'density'])(
  'under %s it loses no entry early, and returns no wrong one',
  (policy) => {
    for (const inBytes of [false, true])
      for (const entries of [24, 100]) expect(run(policy, inBytes, entries)).toBeGreaterThan(400);
  },
);

test("an entry that fits only while another cache's minimum is unused is held", () => {
  const pool = new CachePool({ capacity: '100B' });
  pool.cache('idle', { min: 20 });
  const [other, large] = [pool.cache('other', { priority: 0 }), pool.cache('large', { policy: 'arc' })];
  for (const key of loop(90, 90)) other.set(key, true, { size: 1 });
  large.set('a', true, { size: 85 });
  expect(pool.stats().map(({ used }) => used)).toEqual([0, 15, 85]);
});

import { expect, test } from 'vitest';
import { Ghosts } from '../../src/redis/ghosts.js';
import { NO_COUNTS, parseInfo } from '../../src/redis/info.js';
import { withoutProbes } from '../../src/redis/instance.js';
import { safeRandomKeys } from '../../src/redis/key-draw.js';
import { pinnedBytes } from '../../src/redis/pinned.js';
import { readMixOf } from '../../src/redis/read-mix.js';
import { Silence } from '../../src/redis/silence.js';
import { survival } from '../../src/redis/survival.js';

test('events that are counted a moment before or after they arrive are not taken for events that are off', () => {
  const silence = new Silence();
  silence.expect(100, 1000);
  expect([silence.isTooLong(1020), silence.isTooLong(2000)]).toEqual([false, true]);
  silence.hear(2000);
  silence.expect(0, 2010);
  silence.expect(100, 2400);
  expect(silence.isTooLong(9000)).toBe(false);
  silence.expect(100, 9000);
  expect(silence.isTooLong(9600)).toBe(true);
});

test('the time since a key was stored counts against its TTL, and not only its idle time', () => {
  // Stored 10 s ago for 20 s, and used again after a gap of 10 s: 15 s of each 30 have gone.
  const key = { idle: 5, ttl: 10 };
  expect(survival([key], { meanStay: 10, longestTtl: 60 })(5)).toEqual([0.4, 0.5, 0.6]);
  expect(survival([key], { meanStay: 1000, longestTtl: 20 })(5)).toEqual([0.4, 0.5, 0.6]);
  expect(survival([key], { meanStay: 10, longestTtl: 20 })(11)).toEqual([0, 0, 0]);
  expect(survival([{ idle: 5, ttl: Infinity }], { meanStay: 10, longestTtl: 0 })(5)).toEqual([1, 1, 1]);
});

const infoOf = (...lines) => parseInfo('test', lines.join('\r\n'));

test('RANDOMKEY is safe only as far as keys with no TTL end its search', () => {
  const safe = (keys, keysWithTtl) => safeRandomKeys({ keys, keysWithTtl });
  expect([safe(5, 5), safe(1e6, 1e6), safe(1e6, 1e6 - 100), safe(100, 99)]).toEqual([0, 0, 0, 0]);
  expect([safe(1e6, 990_000), safe(5, 0)]).toEqual([5, 500]);
});

test('what cannot be evicted is what the keys with a TTL leave of the total; unsized, that may be all of it', () => {
  const report = infoOf('maxmemory_policy:volatile-lru', 'used_memory:30000000', 'db0:keys=10001,expires=10000');
  expect(pinnedBytes(report, Array(50).fill(956))[1]).toBe(20e6);
  expect(pinnedBytes(report)[2]).toBe(30e6);
  expect(pinnedBytes(report, [...Array(49).fill(100), 42_900])[2]).toBe(30e6);
});

test("another probe's look-ups are not taken for reads", () => {
  const since = { ...NO_COUNTS, hits: 500, objects: 200, pttls: 250, peeks: 250 };
  expect(withoutProbes(since)).toMatchObject({ hits: 100, peeks: 50 });
});

test.each([
  ['cmdstat_client|no-touch:calls=1', /NO-TOUCH/],
  ['maxmemory_policy:allkeys-lrm', /lrm only writes/],
])('with %s, hits that the panel did not see may lie at any depth', (line, cause) => {
  const counts = { ...NO_COUNTS, hits: 1000, touches: 1000 };
  const mixOf = (report) => readMixOf({ report, counts, stored: 0, uses: 100, tinyUses: 0, sharedShare: 0 });
  expect(mixOf(infoOf(line)).untouched[2]).toBeGreaterThanOrEqual(0.9);
  expect(mixOf(infoOf(line)).causes).toEqual([expect.stringMatching(cause)]);
  expect(mixOf(infoOf()).untouched).toEqual([0, 0, 0]);
});

test('repeated misses on a ghost are all cured, and what was counted outlives the list of ghosts', () => {
  const ghosts = new Ghosts(6400);
  const pass = (now) => ghosts.pass(now, () => [1, 1, 1]);
  for (let i = 0; i < 1000; i++) ghosts.evict(`key ${i}`, 0);
  pass(1);
  for (let i = 0; i < 100; i++)
    for (const name of [`key ${i + 900}`, `key ${i + 900}`, `new ${i}`, `new ${i}`]) ghosts.miss(name, 1, false);
  pass(2);
  ghosts.forget();
  expect([ghosts.gain(6400)[0][1], ghosts.missesPerReturn()]).toEqual([expect.closeTo(0.5, 6), 2]);
});

import { expect, test } from 'vitest';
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
  expect(survival([key], { seconds: 5, meanStay: 10, longestTtl: 60 })).toEqual([0.4, 0.5, 0.6]);
  expect(survival([key], { seconds: 5, meanStay: 1000, longestTtl: 20 })).toEqual([0.4, 0.5, 0.6]);
  expect(survival([key], { seconds: 11, meanStay: 10, longestTtl: 20 })).toEqual([0, 0, 0]);
  expect(survival([{ idle: 5, ttl: Infinity }], { seconds: 5, meanStay: 10, longestTtl: 0 })).toEqual([1, 1, 1]);
});

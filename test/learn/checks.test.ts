import { expect, test } from 'vitest';
import { Checks } from '../../src/learn/checks.js';

const POINTS = [...Array(41).keys()];
const smooth = (i) => 0.8 - 0.01 * i;

/** Checks an estimate of `smooth` against `truth`, by replays that are themselves unsure by `left`. */
function checked(truth, { expected = () => 0.001, lru = smooth, left = 0 } = {}) {
  const checks = new Checks({ missRatios: POINTS.map(smooth), errors: POINTS.map(expected) }, POINTS.map(lru), POINTS);
  const replayed = [];
  for (let next = checks.first(); next.length > 0; ) {
    replayed.push(...next);
    next = checks.add(next, { missRatios: next.map(truth), errors: next.map(() => left) });
  }
  return { ...checks.result, replayed: replayed.toSorted((a, b) => a - b) };
}

test('a sure estimate that is right is checked at its ends and its middle only', () =>
  expect(checked(smooth).replayed).toEqual([0, 20, 40]));

test('what the checks find is added to the sizes between them', () => {
  const truth = (i) => smooth(i) + 0.002 + 0.0001 * i;
  const { missRatios, replayed } = checked(truth);
  expect(replayed).toEqual([0, 20, 40]);
  expect(missRatios).toEqual(POINTS.map((i) => expect.closeTo(truth(i), 12)));
});

test('a cliff that the estimate lacks is closed in on from both sides', () => {
  const truth = (i) => smooth(i) + (i < 7 ? 0.1 : 0);
  const { missRatios, replayed } = checked(truth);
  expect(replayed.filter((i) => i > 20)).toEqual([40]);
  expect(missRatios).toEqual(POINTS.map((i) => expect.closeTo(truth(i), 12)));
});

test('a size that the network is unsure of is checked, though the checks so far found nothing', () =>
  expect(checked(smooth, { expected: (i) => (i === 33 ? 0.04 : 0.001) }).replayed).toEqual([0, 20, 33, 40]));

test('checks by a sample leave their own error at every size, and do not go on for that', () => {
  const { errors, replayed } = checked(smooth, { left: 0.03 });
  expect([replayed.length, Math.min(...errors)]).toEqual([3, 0.03]);
});

test('the sizes around a step in the gap to LRU are checked, though the network is sure of them', () =>
  expect(checked(smooth, { lru: (i) => smooth(i) + (i < 30 ? 0.2 : 0) }).replayed).toEqual([
    0, 20, 28, 29, 30, 31, 40,
  ]));

test('an error that was expected at one checked size is not passed on to sure ones', () => {
  const { missRatios } = checked((i) => smooth(i) + (i === 20 ? 0.004 : 0), {
    expected: (i) => (i === 20 ? 0.03 : 0.001),
  });
  expect(missRatios[19] - smooth(19)).toBeCloseTo(0, 3);
});

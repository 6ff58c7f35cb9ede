import { expect, test } from 'vitest';
import { Governor } from '../../src/redis/governor.js';

/** An instance of 1,000 bytes with a straight curve, whose band is `doubt` times its slope wide on each side. */
function standing(slope, { doubt = 0.1, missRatio = 0.4, reads = 1e5, ...rest } = {}) {
  const { limit = 1000 } = rest;
  const outlook = (bytes) => [-doubt, 0, doubt].map((side) => slope * (limit - bytes + side * Math.abs(limit - bytes)));
  const evidence = { reads, missRatio, perSecond: 1e4 };
  return {
    limit,
    used: limit,
    floor: 100,
    need: 50,
    isFixed: false,
    reads,
    misses: missRatio * reads,
    evidence,
    outlook,
    ...rest,
  };
}

const decide = (...standings) => new Governor(2000, 1000).decide(standings, true);

test('a step is bounded, and needs a gain beyond the noise for an instance that is full', () => {
  expect(decide(standing(3e-4), standing(1e-5)).limits).toEqual([1250, 750]);
  expect(decide(standing(3e-4), standing(1e-5, { floor: 900 })).limits).toEqual([1100, 900]);
  expect(decide(standing(3e-4, { doubt: 0.5 }), standing(2e-4, { doubt: 0.5 })).action).toBe('hold');
  expect(decide(standing(3e-4, { reads: 20 }), standing(1e-5, { reads: 20 })).action).toBe('hold');
  expect(decide(standing(3e-4, { used: 500 }), standing(1e-5)).action).toBe('hold');
});

test('a step that made the total worse is undone, and not tried again for a while', () => {
  const governor = new Governor(2000, 1000);
  const before = [standing(3e-4), standing(1e-5)];
  governor.decide(before, true);
  const after = [standing(3e-4, { limit: 1250, missRatio: 0.39 }), standing(1e-5, { limit: 750, missRatio: 0.5 })];
  expect(governor.decide(after, true)).toMatchObject({ action: 'undo', limits: [1000, 1000] });
  const actions = Array.from({ length: 13 }, () => governor.decide(before, true).action);
  expect(actions).toEqual([...Array(12).fill('hold'), 'move']);
});

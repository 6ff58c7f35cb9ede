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

const after = (missRatios, rest = [{}, {}]) => [
  standing(3e-4, { limit: 1250, missRatio: missRatios[0], ...rest[0] }),
  standing(1e-5, { limit: 750, missRatio: missRatios[1], ...rest[1] }),
];

function stepped(settings = {}) {
  const governor = new Governor(2000, 1000);
  expect(governor.decide([standing(3e-4, settings), standing(1e-5, settings)], true).action).toBe('move');
  return governor;
}

test('a rise within the noise of the counts undoes nothing', () => {
  const few = { reads: 2000 };
  expect(stepped(few).decide(after([0.4, 0.44], [few, few]), true).action).not.toBe('undo');
  expect(stepped().decide(after([0.4, 0.44]), true).action).toBe('undo');
  // Nor does one below the tolerance, however many reads bear it out.
  const many = { reads: 1e9 };
  expect(stepped(many).decide(after([0.4, 0.404], [many, many]), true).action).not.toBe('undo');
});

test('more misses on the instance that got the memory are not blamed on the step', () => {
  expect(stepped().decide(after([0.9, 0.4]), true).action).not.toBe('undo');
});

test('after an undo, memory may still go the other way', () => {
  const governor = stepped();
  expect(governor.decide(after([0.4, 0.44]), true).action).toBe('undo');
  expect(governor.decide([standing(1e-5), standing(3e-4)], true)).toMatchObject({ limits: [750, 1250] });
});

test('when the loads swap, all the latest steps are taken back at once', () => {
  const governor = new Governor(2000, 1000);
  let limits = [1000, 1000];
  const step = (slopes, missRatios) => {
    const standings = limits.map((limit, i) => standing(slopes[i], { limit, missRatio: missRatios[i] }));
    const verdict = governor.decide(standings, true);
    limits = verdict.limits;
    return verdict;
  };
  for (let i = 0; i < 3; i++) step([3e-4, 1e-6], [0.4, 0.01]);
  expect(limits[1]).toBeLessThan(450);
  expect(step([1e-6, 3e-4], [0.01, 0.7])).toMatchObject({ action: 'undo', isShifted: true });
  expect(limits[1]).toBeGreaterThan(980);
});

test('a gain that rests on old rates of reads moves nothing', () => {
  const quiet = standing(3e-4);
  expect(decide({ ...quiet, reads: 100, misses: 40 }, standing(1e-4)).reason).toMatch(/latest rates/);
});

test('a slow rise in the misses of a quiet donor adds up, and it gets its memory back', () => {
  const governor = new Governor(2000, 1000);
  const [busy, quiet] = [
    { reads: 4000, limit: 1000 },
    { reads: 160, limit: 1000, missRatio: 0 },
  ];
  const step = (slope) => governor.decide([standing(3e-4, busy), standing(slope, { ...quiet, floor: 500 })], true);
  for (let i = 0; i < 12; i++) [busy.limit, quiet.limit] = step(1e-6).limits;
  expect(quiet.limit).toBeLessThan(600);
  for (; quiet.missRatio < 0.45 && quiet.limit < 600; quiet.missRatio += 0.03)
    [busy.limit, quiet.limit] = step(5e-4).limits;
  expect(quiet.limit).toBeGreaterThan(800);
});

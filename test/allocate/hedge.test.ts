import { expect, test } from 'vitest';
import { fewestMisses } from '../../src/allocate/objectives.js';

/** One that saves `gain` of its misses with all 100 entries. */
const falling = (gain) => (size) => 1 - (gain * size) / 100;

function planFor(own, underLru) {
  const tenant = { min: 0, max: 100, priority: 1, entrySize: 1, counted: 1000, accesses: 1000, breakpoints: [100] };
  const demands = [
    { ...tenant, name: 'a', missRatio: falling(own), underLru: { missRatio: falling(underLru) } },
    { ...tenant, name: 'b', missRatio: falling(0.5) },
  ];
  return fewestMisses({ capacity: 100 })(demands, (sizes) => sizes).sizes;
}

test("a policy's own curve decides only where it promises more than LRU's says could be lost", () => {
  expect(planFor(0.9, 0.4)).toEqual([100, 0]);
  expect(planFor(0.6, 0.3)).toEqual([0, 100]);
  expect(planFor(0.52, 0.49)).toEqual([0, 100]);
});

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { equalSplit, limitMove } from '../../src/allocate/bounds.js';
import { divide } from '../../src/allocate/divide.js';
import { dynamic } from '../../src/allocate/solvers/dynamic.js';
import { hillClimbing } from '../../src/allocate/solvers/hill-climbing.js';
import { SOLVERS } from '../../src/allocate/solvers/index.js';
import { Random } from '../../src/base/random.js';
import { sum } from '../../src/base/statistics.js';
import '../support/environment.js';

const table = fc.array(fc.nat(30), { minLength: 1, maxLength: 7 }).map((costs) => Float64Array.from(costs));
const problems = fc.record({
  units: fc.nat(10),
  costs: fc.array(table, { minLength: 1, maxLength: 4 }),
  factors: fc.option(
    table.map((values) => values.map((value) => 0.5 + value / 64)),
    { nil: undefined },
  ),
});

const costOf = ({ costs, factors }, shares) =>
  sum(costs.map((each, i) => each[shares[i]])) * (factors?.[shares[costs.length]] ?? 1);

function bruteForce(problem) {
  const tables = problem.factors ? [...problem.costs, problem.factors] : problem.costs;
  const plans = tables.reduce(
    (sofar, each) => sofar.flatMap((plan) => [...each.keys()].map((units) => [...plan, units])),
    [[]],
  );
  return Math.min(...plans.filter((plan) => sum(plan) <= problem.units).map((plan) => costOf(problem, plan)));
}

test('dynamic programming equals brute force, flat and hierarchical', () =>
  fc.assert(
    fc.property(problems, (problem) => {
      expect(costOf(problem, dynamic.solve(problem))).toBe(bruteForce(problem));
    }),
    { numRuns: 300 },
  ));

test('hill-climbing solves convex curves, and stalls before a cliff', () => {
  const convex = {
    units: 6,
    costs: [1, 4].map((weight) => Float64Array.from({ length: 7 }, (_, units) => weight / (1 + units))),
  };
  expect(costOf(convex, hillClimbing.solve(convex))).toBe(bruteForce(convex));
  const cliff = { units: 4, costs: [Float64Array.of(9, 9, 9, 9, 0), Float64Array.of(4, 3, 2, 1, 0)] };
  expect([hillClimbing.solve(cliff), dynamic.solve(cliff)]).toEqual([
    [0, 4],
    [4, 0],
  ]);
});

const bounded = fc.array(fc.record({ min: fc.nat(200), span: fc.nat(3000), shape: table }), {
  minLength: 1,
  maxLength: 6,
});

test.each(SOLVERS)('no plan of $name exceeds the capacity or a bound', ({ name }) =>
  fc.assert(
    fc.property(
      bounded,
      fc.nat(4000),
      fc.integer({ min: 1, max: 60 }),
      fc.boolean(),
      (tenants, spare, grid, layered) => {
        const all = tenants.map(({ min, span, shape }) => ({
          min,
          max: min + span,
          cost: (size) => 1 + shape[size % shape.length],
        }));
        const capacity = sum(all.map((claim) => claim.min)) + spare;
        const options = { solver: name, grid };
        const sizes =
          layered && all.length > 1 && name !== 'hull'
            ? divide(capacity, all.slice(0, -1), options, all.at(-1))
            : divide(capacity, all, options);
        expect(sum(sizes)).toBeLessThanOrEqual(capacity);
        expect(sizes.map((size, i) => Number.isInteger(size) && size >= all[i].min && size <= all[i].max)).toEqual(
          all.map(() => true),
        );
      },
    ),
  ),
);

test('spare cache is shared out, but not to a curve that rises', () => {
  const level = { min: 0, max: 100, cost: (size) => (size >= 10 ? 0 : 1) };
  expect(divide(100, [level, level, { ...level, cost: (size) => Math.abs(size - 20) }], {})).toEqual([40, 40, 20]);
});

test('an equal split uses everything, within bounds', () => {
  expect(
    equalSplit(11, [
      { min: 0, max: 99 },
      { min: 0, max: 99 },
    ]),
  ).toEqual([6, 5]);
  expect(
    equalSplit(100, [
      { min: 60, max: 99 },
      { min: 0, max: 5 },
      { min: 0, max: 99 },
    ]),
  ).toEqual([60, 5, 35]);
});

test('a limited move stays between its ends, within the limit, and within the total', () =>
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(99), fc.nat(99)), { minLength: 1 }), fc.nat(80), (pairs, most) => {
      const [current, target] = [0, 1].map((end) => pairs.map((pair) => pair[end]));
      const sizes = limitMove(current, target, most);
      expect(sum(sizes.map((size, i) => Math.max(0, size - current[i])))).toBeLessThanOrEqual(most);
      expect(sum(sizes)).toBeLessThanOrEqual(Math.max(sum(current), sum(target)));
      expect(sizes.filter((size, i) => (size - current[i]) * (size - target[i]) > 0)).toEqual([]);
    }),
    { numRuns: 500 },
  ));

test('the default solver is within 0.1% of the best plan to the block, on curves with cliffs', () => {
  const random = new Random(3);
  for (let trial = 0; trial < 150; trial++) {
    const capacity = 100 + random.below(400);
    const claims = Array.from({ length: 2 + random.below(9) }, () => {
      const [weight, scale] = [random.logBetween(1, 100), random.logBetween(2, 300)];
      const cliffs = Array.from({ length: random.below(4) }, () => [
        random.below(capacity / 2),
        random.between(-0.1, 1),
      ]);
      const cost = (size) =>
        weight * (0.4 + scale / (scale + size) + sum(cliffs.map(([at, fall]) => (size < at ? fall : 0))));
      return { min: random.below(8), max: 8 + random.below(capacity), cost };
    });
    const [own, best] = [{}, { grid: 20_000 }].map((options) => divide(capacity, claims, options));
    const costOf = (sizes) => sum(sizes.map((size, i) => claims[i].cost(size)));
    expect([sum(own) <= capacity, own.every((size, i) => size >= claims[i].min && size <= claims[i].max)]).toEqual([
      true,
      true,
    ]);
    expect(costOf(own) / costOf(best), `trial ${trial}`).toBeLessThan(1.001);
  }
});

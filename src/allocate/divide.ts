import { checkInteger, findNamed } from '../base/errors.js';
import { sum } from '../base/statistics.js';
import { type Bounds, equalSplit } from './bounds.js';
import type { Solver } from './solver.js';
import { SOLVERS } from './solvers/index.js';

/** What each size within the bounds costs. */
export interface CostCurve extends Bounds {
  cost(size: number): number;
}

export interface SolverOptions {
  /** `dp` unless given, or `hill`. */
  solver?: string;
  /** The steps into which the capacity, less the minimums, is cut. */
  grid?: number;
}

const DEFAULT_GRID = 1000;
const MAX_GRID = 20_000;

/** The grid to use unless one is given: `least` steps, or four for each cache if that is more. */
export function gridFor(caches: number, least = DEFAULT_GRID): number {
  return Math.max(least, Math.min(MAX_GRID, 4 * caches));
}

const ALIASES: Record<string, string> = {
  'hill-climbing': 'hill',
  hillclimb: 'hill',
  'hill-climb': 'hill',
  dynamic: 'dp',
};

export function solverNamed(name = 'dp'): Solver {
  return findNamed('solver', SOLVERS, Object.hasOwn(ALIASES, name) ? ALIASES[name] : name);
}

/** For each cache, the sizes that a solver may give it: its minimum, and whole steps above that. */
export function gridSizes(
  capacity: number,
  bounds: readonly Bounds[],
  grid: number,
): { units: number; sizes: number[][] } {
  const free = capacity - sum(bounds.map((each) => each.min));
  const step = Math.max(1, Math.floor(free / checkInteger('--grid', grid, 1, MAX_GRID)));
  const units = Math.floor(free / step);
  const sizes = bounds.map(({ min, max }) =>
    Array.from({ length: Math.min(units, Math.ceil((max - min) / step)) + 1 }, (_, k) => Math.min(max, min + k * step)),
  );
  return { units, sizes };
}

/** Cache that promises nothing goes to the smallest first, as a hedge, but not where a curve rises. */
function withSpare(capacity: number, claims: readonly CostCurve[], sizes: readonly number[]): number[] {
  const bounds = claims.map(({ max }, i) => ({ min: sizes[i], max }));
  for (;;) {
    const filled = equalSplit(capacity, bounds);
    const harmed = [...claims.keys()].filter(
      (i) => filled[i] > sizes[i] && claims[i].cost(filled[i]) > claims[i].cost(sizes[i]),
    );
    if (harmed.length === 0) return filled;
    for (const i of harmed) bounds[i].max = sizes[i];
  }
}

/**
 * Sizes that minimise the summed cost. With `beneath`, whose size comes last, that sum is multiplied by its cost.
 * The minimums must fit.
 */
export function divide(
  capacity: number,
  claims: readonly CostCurve[],
  options: SolverOptions,
  beneath?: CostCurve,
): number[] {
  const all = beneath ? [...claims, beneath] : claims;
  const { units, sizes } = gridSizes(capacity, all, options.grid ?? gridFor(all.length));
  const tables = all.map((claim, i) => Float64Array.from(sizes[i], (size) => claim.cost(size)));
  const problem = { units, costs: tables.slice(0, claims.length), factors: beneath && tables[claims.length] };
  const shares = solverNamed(options.solver).solve(problem);
  return withSpare(
    capacity,
    all,
    shares.map((share, i) => sizes[i][share]),
  );
}

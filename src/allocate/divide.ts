import { checkInteger, findNamed, InputError } from '../base/errors.js';
import { sum } from '../base/statistics.js';
import { evenSizes } from '../curve/sizes.js';
import { type Bounds, equalSplit } from './bounds.js';
import type { Choices, CostCurve, Solver } from './solver.js';
import { SOLVERS } from './solvers/index.js';

export interface SolverOptions {
  /** `hull`, `dp` or `hill`. Unless given it is `hull`; but `dp` with a grid, or a cache beneath. */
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

export function solverOf({ solver, grid }: SolverOptions, hasBeneath = false): Solver {
  if (grid !== undefined) checkInteger('--grid', grid, 1, MAX_GRID);
  const name = solver ?? (grid !== undefined || hasBeneath ? 'dp' : 'hull');
  const found = findNamed('solver', SOLVERS, Object.hasOwn(ALIASES, name) ? ALIASES[name] : name);
  if (hasBeneath && 'choose' in found) throw new InputError(`the solver ${found.name} cannot do a hierarchy; use dp`);
  return found;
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

/**
 * Cache that promises nothing stays with whoever holds it, as moving it would evict for nothing. The rest goes to the
 * smallest first, as a hedge. None goes where a curve rises.
 */
function withSpare(capacity: number, claims: readonly CostCurve[], planned: readonly number[]): number[] {
  function filled(sizes: readonly number[], maxOf: (claim: CostCurve) => number): number[] {
    const bounds = claims.map((claim, i) => ({ min: sizes[i], max: Math.max(sizes[i], maxOf(claim)) }));
    for (;;) {
      const more = equalSplit(capacity, bounds);
      const harmed = [...claims.keys()].filter(
        (i) => more[i] > sizes[i] && claims[i].cost(more[i]) > claims[i].cost(sizes[i]),
      );
      if (harmed.length === 0) return more;
      for (const i of harmed) bounds[i].max = sizes[i];
    }
  }
  if (sum(planned) === capacity) return [...planned];
  return filled(
    filled(planned, ({ held = 0, max }) => Math.min(held, max)),
    ({ max }) => max,
  );
}

function costAt(claim: CostCurve, size: number): number {
  const cost = claim.cost(size);
  if (Number.isFinite(cost)) return cost;
  throw new RangeError(`a cost of ${cost} at size ${size} cannot be planned by`);
}

/** Unless a curve has breakpoints of its own. */
const EVEN_STEPS = 500;

function choicesOf(claim: CostCurve, free: number): Choices {
  const { min } = claim;
  const max = Math.min(claim.max, min + free);
  const sizes = [min];
  for (const size of claim.breakpoints ??
    evenSizes(max - min, Math.min(EVEN_STEPS, max - min)).map((step) => min + step)) {
    if (size > sizes[sizes.length - 1] && size < max) sizes.push(size);
  }
  if (max > min) sizes.push(max);
  return { sizes, costs: sizes.map((size) => costAt(claim, size)) };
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
  const solver = solverOf(options, beneath !== undefined);
  if ('choose' in solver) {
    const free = capacity - sum(all.map(({ min }) => min));
    return withSpare(
      capacity,
      all,
      solver.choose(
        capacity,
        all.map((claim) => choicesOf(claim, free)),
      ),
    );
  }
  const { units, sizes } = gridSizes(capacity, all, options.grid ?? gridFor(all.length));
  const tables = all.map((claim, i) => Float64Array.from(sizes[i], (size) => costAt(claim, size)));
  const problem = { units, costs: tables.slice(0, claims.length), factors: beneath && tables[claims.length] };
  const shares = solver.solve(problem);
  return withSpare(
    capacity,
    all,
    shares.map((share, i) => sizes[i][share]),
  );
}

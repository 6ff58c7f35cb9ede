import type { Bounds } from './bounds.js';

/** A division of whole units of cache. A table holds a cache's cost with 0, 1, 2… units, as far as it may go. */
export interface Problem {
  readonly units: number;
  readonly costs: readonly Float64Array[];
  /** For a cache beneath the others: the positive factor, by its units, that their summed cost is multiplied by. */
  readonly factors?: Float64Array;
}

/** What each size within the bounds costs. */
export interface CostCurve extends Bounds {
  cost(size: number): number;
  /** Rising sizes between which the cost is straight, or nearly. Unless given, even steps are taken. */
  readonly breakpoints?: readonly number[];
  /** In a loop: its size now. */
  readonly held?: number;
}

/** A cache's choices: rising sizes from its minimum, and their costs. */
export interface Choices {
  readonly sizes: readonly number[];
  readonly costs: readonly number[];
}

export interface GridSolver {
  readonly name: string;
  readonly description: string;
  /** Units for each cache, and last for the one beneath if there is one. They may add up to less than there are. */
  solve(problem: Problem): number[];
}

/** A solver that needs no common grid. */
export interface FreeSolver {
  readonly name: string;
  readonly description: string;
  /** A size for each cache. They may add up to less than the capacity. */
  choose(capacity: number, caches: readonly Choices[]): number[];
}

export type Solver = GridSolver | FreeSolver;

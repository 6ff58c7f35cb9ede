/** A division of whole units of cache. A table holds a cache's cost with 0, 1, 2… units, as far as it may go. */
export interface Problem {
  readonly units: number;
  readonly costs: readonly Float64Array[];
  /** For a cache beneath the others: the positive factor, by its units, that their summed cost is multiplied by. */
  readonly factors?: Float64Array;
}

export interface Solver {
  readonly name: string;
  readonly description: string;
  /** Units for each cache, and last for the one beneath if there is one. They may add up to less than there are. */
  solve(problem: Problem): number[];
}

import type { GridSolver } from '../solver.js';

/** The least cost of one cache with at most so many units. Notes in `choices` what it gets each time. */
function first(costs: Float64Array, choices: Uint16Array): Float64Array {
  for (let total = 1; total < choices.length; total++) {
    choices[total] = total < costs.length && costs[total] < costs[choices[total - 1]] ? total : choices[total - 1];
  }
  return Float64Array.from(choices, (own) => costs[own]);
}

/** Adds a cache to `best`, the least cost with at most so many units. Notes in `choices` what it gets each time. */
function extend(best: Float64Array, costs: Float64Array, choices: Uint16Array, leastTotal: number): Float64Array {
  const next = best.map((cost) => cost + costs[0]);
  let least = costs[0];
  for (let own = 1; own < Math.min(costs.length, best.length); own++) {
    const cost = costs[own];
    // A size that is no better than a smaller one is never needed.
    if (cost >= least) continue;
    least = cost;
    for (let total = Math.max(own, leastTotal); total < best.length; total++) {
      const candidate = best[total - own] + cost;
      if (candidate >= next[total]) continue;
      next[total] = candidate;
      choices[total] = own;
    }
  }
  return next;
}

/** Optimal on its grid whatever the curves' shapes, in time that is linear in the number of caches. */
export const dynamic: GridSolver = {
  name: 'dp',
  description: 'dynamic programming: optimal on its grid',
  solve({ units, costs, factors }) {
    let best: Float64Array = new Float64Array(units + 1);
    const choices = costs.map((table, i) => {
      const chosen = new Uint16Array(units + 1);
      // After the last cache, only the whole capacity matters, unless one beneath is to have a part of it.
      best =
        i === 0 ? first(table, chosen) : extend(best, table, chosen, i === costs.length - 1 && !factors ? units : 0);
      return chosen;
    });
    let beneath = 0;
    for (let own = 1; factors && own < Math.min(factors.length, units + 1); own++) {
      if (factors[own] * best[units - own] < factors[beneath] * best[units - beneath]) beneath = own;
    }
    const shares = costs.map(() => 0);
    for (let i = costs.length - 1, left = units - beneath; i >= 0; left -= shares[i--]) shares[i] = choices[i][left];
    return factors ? [...shares, beneath] : shares;
  },
};

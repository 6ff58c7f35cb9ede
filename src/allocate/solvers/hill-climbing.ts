import { sum } from '../../base/statistics.js';
import { equalSplit } from '../bounds.js';
import type { GridSolver } from '../solver.js';

/** The LPCA paper's solver: from the equal split, move the one unit that helps most, until none does. */
export const hillClimbing: GridSolver = {
  name: 'hill',
  description: 'hill-climbing, as in the LPCA paper: it stops at a plateau',
  solve({ units, costs, factors }) {
    const tables = factors ? [...costs, factors] : costs;
    const shares = equalSplit(
      units,
      tables.map((table) => ({ min: 0, max: table.length - 1 })),
    );
    const beneath = costs.length;
    const change = (i: number, step: number): number => tables[i][shares[i] + step] - tables[i][shares[i]];
    /** The two upper caches that can take this step most cheaply (one may be needed for the other step), and the lower. */
    function candidates(step: number): number[] {
      const able = [...tables.keys()].filter((i) => shares[i] + step >= 0 && shares[i] + step < tables[i].length);
      const upper = able.filter((i) => i !== beneath).sort((a, b) => change(a, step) - change(b, step));
      return [...upper.slice(0, 2), ...able.filter((i) => i === beneath)];
    }
    for (;;) {
      const cost = sum(costs.map((table, i) => table[shares[i]]));
      const factor = factors?.[shares[beneath]] ?? 1;
      let best = { total: factor * cost - 1e-12 * Math.abs(cost), from: -1, to: -1 };
      for (const from of candidates(-1)) {
        for (const to of candidates(1).filter((i) => i !== from)) {
          const [lost, won] = [change(from, -1), change(to, 1)];
          const factorChange = from === beneath ? lost : to === beneath ? won : 0;
          const total = (factor + factorChange) * (cost + lost + won - factorChange);
          if (total < best.total) best = { total, from, to };
        }
      }
      if (best.from < 0) return shares;
      shares[best.from]--;
      shares[best.to]++;
    }
  },
};

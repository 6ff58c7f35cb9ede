// The cost of what `lpca tiers` chooses, over the least on a fine grid, for real traces of objects.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { planTiers } from '../../dist/analyse/tiers/plan.js';
import { report } from '../measure.mjs';
import { gridSearch, parsed, questionsFor, STACKS, workloadOf } from '../tier-grid.mjs';

export default async function ({ trace }) {
  const folder = trace('../objects');
  for (const [stack, tiers] of Object.entries(STACKS)) {
    for (const file of readdirSync(folder)) {
      const workload = await workloadOf(join(folder, file), tiers);
      const bestOnGrid = gridSearch(workload);
      for (const [name, question] of Object.entries(questionsFor(workload, tiers))) {
        const { cost, limits, single } = planTiers(parsed(question.tiers), workload, question).result;
        if (!limits.every(({ met }) => met)) throw new Error(`${file}: the choice breaks a limit`);
        const what = `${file.split('.')[0]}, ${stack}, ${name}: % over the grid's best`;
        const detail = single ? ['the best single tier costs', single.cost / cost, 'times as much'] : [];
        report(what, 100 * (cost / bestOnGrid(question).value - 1), { most: 2 }, detail);
      }
    }
  }
}

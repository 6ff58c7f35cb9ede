// Every method on the same windows, with whole workloads left out of training. It shares its labels and its folds
// with `npm run models`; without those it takes about an hour.
import { mean } from '../../dist/base/statistics.js';
import { summarise, summaryTable } from '../../dist/report/evaluation.js';
import { textTable } from '../../dist/report/table.js';
import { RECIPES } from '../../scripts/model-recipes.mjs';
import { json, report } from '../measure.mjs';

const MAIN = ['fifo', '2q', 'arc'];

export default function ({ trace }) {
  const methods = 'exact,learned,paper,lru,shards,minisim,anchored,aet,rarcm';
  const rows = json('eval', '--traces', trace('.'), '--protocol', 'left-out', '--method', methods, ...RECIPES.residual);
  const summaries = summarise(rows);
  console.log(textTable(summaryTable(summaries)));
  const of = (policy, method) => summaries.find((each) => each.policy === policy && each.method === method);
  const learned = summaries.filter((each) => each.method === 'learned' && each.policy !== 'lru');
  for (const { policy, medianMae, meanMae } of learned) {
    report(`learned ${policy}: median MAE`, medianMae, { most: MAIN.includes(policy) ? 0.005 : 0.01 });
    if (MAIN.includes(policy)) report(`learned ${policy}: mean MAE`, meanMae, { most: 0.01 });
  }
  report('learned: share of points in the 90% band', mean(learned.map((each) => each.bandCoverage)), {
    least: 0.85,
    most: 0.95,
  });
  for (const policy of MAIN) {
    report(`anchored ${policy}: median MAE`, of(policy, 'anchored').medianMae, { most: 0.003 });
    report(`anchored ${policy}: ÷ Mini-Sim's`, of(policy, 'anchored').medianMae / of(policy, 'minisim').medianMae, {
      most: 0.5,
    });
  }
}

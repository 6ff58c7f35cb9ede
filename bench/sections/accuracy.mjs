// Every method on the same windows, with whole workloads left out of training. It shares its labels and its folds
// with `npm run models`, and must make them itself if that has not been run.

import { CONTENDER_NAMES, contenderNamed } from '../../dist/analyse/eval/contenders.js';
import { evaluateWindows } from '../../dist/analyse/eval/evaluate.js';
import { experimentsOf } from '../../dist/analyse/eval/protocols.js';
import { mean } from '../../dist/base/statistics.js';
import { parsePolicies } from '../../dist/cache/registry.js';
import { labelSources } from '../../dist/learn/labels/data-set.js';
import { loadSource } from '../../dist/learn/labels/job.js';
import { findSources } from '../../dist/learn/labels/plan.js';
import { windowsOf } from '../../dist/learn/labels/windows.js';
import { bandFactor, meanMae, medianMae, pooled } from '../../dist/learn/training/calibrate.js';
import { crossValidate } from '../../dist/learn/training/cross-validate.js';
import { fitTask } from '../../dist/learn/training/train.js';
import { summarise, summaryTable } from '../../dist/report/evaluation.js';
import { textTable } from '../../dist/report/table.js';
import { DEFAULT_BLOCK_BYTES, DEFAULT_WINDOW } from '../../dist/trace/units.js';
import { RECIPES } from '../../scripts/model-recipes.mjs';
import { report } from '../measure.mjs';

const MAIN = ['fifo', '2q', 'arc'];
const RECIPE = RECIPES.residual;

/** The learned method for every policy, from the stored labels: each trace's first 90% and last 10%, in windows. */
async function everyPolicy(sources) {
  const dataSet = await labelSources(sources, [], RECIPE);
  const folds = (await crossValidate(fitTask(dataSet, RECIPE), RECIPE.folds, RECIPE)).map((fold) => fold.scores);
  for (const [p, policy] of dataSet.policies.entries()) {
    if (policy === 'lru') continue;
    const covered = folds.flatMap((own) => {
      const factor = bandFactor(pooled(folds.filter((other) => other !== own))[p]);
      return own[p].surprises.map((surprise) => Number(surprise <= factor));
    });
    report(`learned ${policy}: median MAE`, medianMae(pooled(folds)[p]), {
      most: MAIN.includes(policy) ? 0.005 : 0.01,
    });
    report(`learned ${policy}: mean MAE`, meanMae(pooled(folds)[p]), MAIN.includes(policy) ? { most: 0.01 } : {});
    report(`learned ${policy}: share of points in the band`, mean(covered), { least: 0.85, most: 0.95 });
  }
}

/** As `lpca eval --protocol left-out` does, but for only four of the policies that the folds were trained for. */
async function everyMethod(sources) {
  const rows = [];
  for (const { train, testOn } of experimentsOf('left-out', sources, RECIPE)) {
    const contenders = [];
    for (const name of CONTENDER_NAMES)
      contenders.push(await contenderNamed(name, {}, () => train(name === 'paper' ? name : 'residual')));
    const comparison = {
      contenders,
      policies: parsePolicies([...MAIN, 'lru']),
      sizes: {},
      blockBytes: DEFAULT_BLOCK_BYTES,
    };
    for (const source of testOn) {
      for await (const row of evaluateWindows(
        source.name,
        windowsOf(await loadSource(source, DEFAULT_WINDOW)),
        comparison,
      ))
        rows.push(row);
    }
  }
  const summaries = summarise(rows);
  console.log(`\n${textTable(summaryTable(summaries))}`);
  const median = (policy, method) =>
    summaries.find((each) => each.policy === policy && each.method === method).medianMae;
  for (const policy of MAIN) {
    report(`anchored ${policy}: median MAE`, median(policy, 'anchored'), { most: 0.003 });
    report(`anchored ${policy}: ÷ Mini-Sim's`, median(policy, 'anchored') / median(policy, 'minisim'), { most: 0.5 });
  }
}

export default async function ({ trace }) {
  const sources = await findSources([trace('.')], {});
  await everyPolicy(sources);
  await everyMethod(sources);
}

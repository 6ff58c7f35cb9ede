// Every method on the same windows, with whole families of traces left out of training. It shares its labels and its
// folds with `npm run models`, and must make them itself if that has not been run.
import { WORTH_A_CHANGE } from '../../dist/analyse/advice/advise.js';
import { rank } from '../../dist/analyse/advice/ranking.js';
import { contenderNamed } from '../../dist/analyse/eval/contenders.js';
import { mean, quantile } from '../../dist/base/statistics.js';
import { parsePolicies } from '../../dist/cache/registry.js';
import { meanAbsoluteError } from '../../dist/curve/curve.js';
import { labelSources } from '../../dist/learn/labels/data-set.js';
import { loadSource, shardPath } from '../../dist/learn/labels/job.js';
import { findSources, planJobs } from '../../dist/learn/labels/plan.js';
import { readShard } from '../../dist/learn/labels/shard.js';
import { windowsOf } from '../../dist/learn/labels/windows.js';
import { loadModel } from '../../dist/learn/model.js';
import { basePrediction, decode } from '../../dist/learn/predict.js';
import { probed } from '../../dist/learn/probed/index.js';
import { Network } from '../../dist/learn/runtime.js';
import { bandFactor, pooled } from '../../dist/learn/training/calibrate.js';
import { crossValidate } from '../../dist/learn/training/cross-validate.js';
import { fitTask } from '../../dist/learn/training/train.js';
import { percent, ratio, textTable } from '../../dist/report/table.js';
import { batchesOf } from '../../dist/trace/load.js';
import { RECIPE } from '../../scripts/model-recipes.mjs';
import { report } from '../measure.mjs';

const MAIN = ['fifo', '2q', 'arc'];
const RIVALS = ['anchored', 'minisim', 'paper', 'lru', 'shards', 'rarcm', 'aet'];
const median = (values) => quantile(values, 0.5);

/** Each window of each trace, with the exact curves, and those of the fold that never saw it. */
async function* leftOutWindows(sources) {
  const dataSet = await labelSources(sources, [], RECIPE);
  const folds = await crossValidate(fitTask(dataSet, RECIPE), RECIPE.folds, RECIPE);
  const learned = dataSet.policies.filter((policy) => policy !== 'lru');
  for (const job of planJobs(sources, [], RECIPE, dataSet.folder)) {
    if (!['consecutive', 'validation'].includes(job.kind)) continue;
    const fold = folds.find(({ leftOut }) => leftOut.includes(job.traces[0]));
    const network = new Network(fold.files[0]);
    // A fold's bands come from the other folds.
    const factors = pooled(folds.filter((other) => other !== fold).map(({ scores }) => scores)).map(bandFactor);
    const windows = windowsOf(await loadSource(job.sources[0], job.window)).filter(
      (_, i) => i % job.count === job.index,
    );
    for (const example of await readShard(shardPath(dataSet.folder, job.key))) {
      const outputs = network.run(example.features);
      const curves = dataSet.policies.map((policy, p) => {
        const { missRatios, errors } =
          policy === 'lru'
            ? basePrediction(example)
            : decode(probed, example, outputs, learned.indexOf(policy), learned.length, example.terms[p]);
        return {
          policy,
          missRatios,
          doubts: errors.map((error) => factors[p] * error),
          exact: [...example.missRatios[p]],
        };
      });
      const kind = example.measure ?? (example.isWarm ? 'warm' : 'cold');
      yield {
        trace: job.traces[0],
        kind,
        sizes: example.sizes,
        curves,
        accesses: kind === 'cold' ? windows.shift() : undefined,
      };
    }
  }
}

/** Whether `advise` would name a policy within 1% of the best, at each size; and how many it would replay. */
function adviceCases({ sizes, curves }) {
  const policies = parsePolicies(curves.map(({ policy }) => policy));
  const current = policies.find(({ label }) => label === 'lru');
  return sizes.map((size, i) => {
    const curveOf = (policy) => curves[policies.indexOf(policy)];
    const evidence = {
      estimate: (policy) => [
        { missRatio: curveOf(policy).missRatios[i], doubt: curveOf(policy).doubts[i], method: 'learned' },
      ],
      surest: (policy) => ({ missRatio: curveOf(policy).exact[i], doubt: 0, method: 'exact' }),
    };
    const ranking = rank(evidence, policies, current, size);
    const named = ranking[0].missRatio < (1 - WORTH_A_CHANGE) * curveOf(current).exact[i] ? ranking[0].policy : current;
    return [
      Number(curveOf(named).exact[i] <= 1.01 * Math.min(...curves.map(({ exact }) => exact[i]))),
      ranking.filter(({ method }) => method === 'exact').length,
    ];
  });
}

export default async function ({ trace }) {
  const sources = await findSources([trace('.'), trace('../objects')], RECIPE);
  const rivals = await Promise.all(RIVALS.map((name) => contenderNamed(name, {}, () => loadModel('paper'))));
  rivals.push({ ...(await contenderNamed('learned', {}, () => loadModel('residual-1'))), name: 'residual-1' });
  const [rows, cases] = [[], []];
  for await (const window of leftOutWindows(sources)) {
    const { trace: name, kind, sizes, curves, accesses } = window;
    for (const { policy, missRatios, doubts, exact } of curves) {
      const inside = exact.flatMap((value, i) =>
        doubts[i] > 0 ? Number(Math.abs(value - missRatios[i]) <= doubts[i]) : [],
      );
      rows.push({ name, kind, policy, method: 'learned', mae: meanAbsoluteError(missRatios, exact), inside });
    }
    if (kind === 'cold' || kind === 'requests') cases.push(...adviceCases(window));
    for (const { name: method, create, serves } of accesses ? rivals : []) {
      const asked = curves.filter(
        ({ policy }) => serves(policy) && (method === 'residual-1' || [...MAIN, 'lru'].includes(policy)),
      );
      const estimator = create({ policies: parsePolicies(asked.map(({ policy }) => policy)), sizes });
      for (const batch of batchesOf(accesses)) estimator.add(batch);
      const estimates = estimator.estimate(sizes);
      for (const [p, { policy, exact }] of asked.entries())
        rows.push({
          name,
          kind,
          policy,
          method,
          mae: meanAbsoluteError((estimates[p] ?? estimates[0]).missRatios, exact),
        });
    }
  }

  const pick = (kind, method, policy) =>
    rows.filter(
      (row) => row.kind === kind && row.method === method && (policy ? row.policy === policy : row.policy !== 'lru'),
    );
  const maes = (some) => some.map(({ mae }) => mae);
  const worst = (some) =>
    [...new Set(some.map(({ name }) => name))]
      .map((name) => [mean(maes(some.filter((row) => row.name === name))), name])
      .sort(([a], [b]) => b - a)[0];
  const cell = (some) => (some.length > 0 ? `${ratio(median(maes(some)))} (${ratio(worst(some)[0])})` : '');
  const coverage = (some) => mean(some.flatMap(({ inside }) => inside));
  const policies = [...new Set(rows.map(({ policy }) => policy))];
  console.log(
    `${pick('cold', 'learned', 'lru').length} windows; the median, and in brackets the worst workload's mean`,
  );
  console.log(
    textTable({
      header: [
        'policy',
        'blocks',
        'worst',
        'residual-1',
        'warm',
        'objects',
        'by bytes',
        'band, cold',
        'warm',
        'objects',
      ],
      rows: policies.map((policy) => [
        policy,
        cell(pick('cold', 'learned', policy)),
        worst(pick('cold', 'learned', policy))[1],
        cell(pick('cold', 'residual-1', policy)),
        ...['warm', 'requests', 'bytes'].map((kind) => cell(pick(kind, 'learned', policy))),
        ...['cold', 'warm', 'requests'].map((kind) =>
          policy === 'lru' ? '' : percent(coverage(pick(kind, 'learned', policy))),
        ),
      ]),
      nameColumns: 1,
    }),
  );
  const compared = [...MAIN, 'lru'];
  console.log(
    textTable({
      header: ['method', ...compared],
      rows: ['learned', ...RIVALS].map((method) => [
        method,
        ...compared.map((policy) => cell(pick('cold', method, policy))),
      ]),
      nameColumns: 1,
    }),
  );
  const each = (figure) => Math.max(...policies.map((policy) => figure(pick('cold', 'learned', policy))));
  report(
    "learned: the worst policy's median MAE",
    each((some) => median(maes(some))),
    { most: 0.004 },
  );
  report('learned: the median over all policies', median(maes(pick('cold', 'learned'))), { most: 0.0025 }, [
    'residual-1',
    median(maes(pick('cold', 'residual-1'))),
  ]);
  report(
    "learned: the worst workload's mean MAE",
    each((some) => worst(some)[0]),
    { most: 0.025 },
  );
  report('learned: the median for objects, by requests', median(maes(pick('requests', 'learned'))), { most: 0.008 });
  for (const kind of ['cold', 'warm', 'requests'])
    report(`learned, ${kind}: share of points in the band`, coverage(pick(kind, 'learned')), {
      least: 0.85,
      most: 0.95,
    });
  for (const policy of MAIN)
    report(`anchored ${policy}: median MAE`, median(maes(pick('cold', 'anchored', policy))), { most: 0.002 });
  report('advise: share of cases within 1% of the best', mean(cases.map(([isGood]) => isGood)), { least: 0.95 }, [
    cases.length,
    'cases; it replays',
    mean(cases.map(([, replays]) => replays)),
    'policies',
  ]);
}

// Every method on the same windows, with whole families of traces left out of training. It shares its labels and its
// folds with `npm run models`, and must make them itself if that has not been run.
import { WORTH_A_CHANGE } from '../../dist/analyse/advice/advise.js';
import { rank } from '../../dist/analyse/advice/ranking.js';
import { experimentsOf } from '../../dist/analyse/eval/protocols.js';
import { maximum, mean, weightedMean } from '../../dist/base/statistics.js';
import { parsePolicies } from '../../dist/cache/registry.js';
import { meanAbsoluteError } from '../../dist/curve/curve.js';
import { defaultLabelFolder } from '../../dist/learn/labels/data-set.js';
import { loadSource, shardPath } from '../../dist/learn/labels/job.js';
import { findSources, planJobs } from '../../dist/learn/labels/plan.js';
import { readShard } from '../../dist/learn/labels/shard.js';
import { windowsOf } from '../../dist/learn/labels/windows.js';
import { count, percent, ratio, textTable } from '../../dist/report/table.js';
import { RECIPE } from '../../scripts/model-recipes.mjs';
import { entrants, POINTS, POLICIES, SAMPLES } from '../entrants.mjs';
import { report } from '../measure.mjs';

/** In a shorter window a sample is a large part of the whole, which flatters every method. */
const LEAST_ACCESSES = 200_000;
/** Those that the paper's network knows. */
const MAIN = ['fifo', '2q', 'arc'];

/** Each window of each trace, with its exact curves and the model of the fold that never saw it. */
async function* leftOutWindows(sources) {
  const jobs = planJobs(sources, [], RECIPE, defaultLabelFolder());
  for (const { train, testOn } of experimentsOf('left-out', sources, RECIPE)) {
    const model = await train('residual');
    for (const job of jobs) {
      if (!['consecutive', 'validation'].includes(job.kind) || !testOn.some(({ name }) => name === job.traces[0]))
        continue;
      const windows = windowsOf(await loadSource(job.sources[0], job.window)).filter(
        (_, i) => i % job.count === job.index,
      );
      let list;
      for (const { measure, isWarm, sizes, missRatios } of await readShard(shardPath(job.folder, job.key))) {
        if (measure === 'bytes') continue;
        if (!isWarm) list = windows.shift();
        const kind = measure ? (isWarm ? 'warm objects' : 'objects') : isWarm ? 'warm' : 'blocks';
        if (kind === 'warm objects' || (kind !== 'objects' && list.ids.length < LEAST_ACCESSES)) continue;
        const exact = Object.fromEntries(job.policies.map((name, p) => [name, [...missRatios[p].subarray(0, POINTS)]]));
        yield { trace: job.traces[0], kind, list, sizes: sizes.slice(0, POINTS), exact, model };
      }
    }
  }
}

/** Whether `advise` would name a policy within 1% of the best, at each size; and how many it would replay. */
function adviceCases({ sizes, exact }, curves) {
  const policies = parsePolicies(['lru', ...POLICIES]);
  return sizes.map((size, i) => {
    const evidence = {
      estimate({ label }) {
        const { missRatios, lower, upper } = curves[POLICIES.indexOf(label)];
        return [
          {
            missRatio: missRatios[i],
            doubt: Math.max(upper[i] - missRatios[i], missRatios[i] - lower[i]),
            method: 'learned',
          },
        ];
      },
      surest: ({ label }) => ({ missRatio: exact[label][i], doubt: 0, method: 'exact' }),
    };
    const ranking = rank(evidence, policies, policies[0], size);
    const named = ranking[0].missRatio < (1 - WORTH_A_CHANGE) * exact.lru[i] ? ranking[0].policy.label : 'lru';
    return {
      isGood: exact[named][i] <= 1.01 * Math.min(...policies.map(({ label }) => exact[label][i])),
      replays: ranking.filter(({ method }) => method === 'exact').length,
    };
  });
}

/** The labels are kept as float32. */
const ROUNDING = 1e-7;

export default async function ({ trace }) {
  const [rows, cases] = [[], []];
  for await (const window of leftOutWindows(await findSources([trace('.'), trace('../objects')], RECIPE))) {
    for (const [name, run] of entrants(window)) {
      const { curves, seconds } = await run();
      for (const { policy, missRatios, lower, upper } of curves) {
        const exact = window.exact[policy];
        const outside = lower && exact.map((value, i) => Math.max(lower[i] - value, value - upper[i]));
        // A point that was replayed whole has no band, and would flatter the share that the bands hold.
        const banded = outside?.filter((_, i) => lower[i] < upper[i]);
        rows.push({
          ...{ name, policy, seconds, trace: window.trace, kind: window.kind, accesses: window.list.ids.length },
          mae: meanAbsoluteError(missRatios, exact),
          banded: banded?.length,
          held: banded?.filter((gap) => gap <= ROUNDING).length,
          replayed: lower && mean(lower.map((value, i) => Number(value === upper[i]))),
          farthest: outside && maximum(outside),
        });
      }
      if (name === 'learned' && window.kind === 'blocks') cases.push(...adviceCases(window, curves));
    }
  }

  const pick = (kind, name, policies = POLICIES) =>
    rows.filter((row) => row.kind === kind && row.name === name && policies.includes(row.policy));
  const distinct = (some, key) =>
    [...new Set(some.map(key))].map((value) => [value, some.filter((row) => key(row) === value)]);
  const overall = (some, field = 'mae') =>
    weightedMean(
      some.map((row) => row[field]),
      some.map((row) => row.accesses),
    );
  const inBand = (some) => overall(some, 'held') / overall(some, 'banded');
  const worst = (some) =>
    distinct(some, (row) => `${row.policy} on ${row.trace}`)
      .map(([what, own]) => [overall(own), what])
      .sort(([a], [b]) => b - a)[0];
  const print = (header, lines) => console.log(textTable({ header, rows: lines, nameColumns: 1 }));
  const blocks = pick('blocks', 'learned');
  const windows = blocks.length / POLICIES.length;
  console.log(
    `${windows} windows of ${distinct(blocks, (row) => row.trace).length} traces; means are weighted by accesses`,
  );
  print(
    ['method', 'error', MAIN.join(', '), 'worst workload', 'CPU ms a window'],
    distinct(
      rows.filter(({ kind }) => kind === 'blocks'),
      (row) => row.name,
    ).map(([name, own]) => [
      name,
      name === 'paper' ? '' : ratio(overall(own)),
      ratio(overall(pick('blocks', name, MAIN))),
      ratio(worst(own)[0]),
      count(Math.round(1000 * mean(own.map((row) => row.seconds)))),
    ]),
  );
  const cell = (some) => `${ratio(overall(some))} (${ratio(worst(some)[0])})`;
  print(
    ['policy', 'learned', 'anchored', 'in band', 'replayed', 'warm', 'anchored', 'objects', 'anchored'],
    [...POLICIES.map((policy) => [policy]), POLICIES].map((policies) => [
      policies.length > 1 ? 'all' : policies[0],
      ...['learned', 'anchored'].map((name) => cell(pick('blocks', name, policies))),
      percent(inBand(pick('blocks', 'learned', policies))),
      percent(overall(pick('blocks', 'learned', policies), 'replayed')),
      ...['warm', 'objects'].flatMap((kind) => ['learned', 'anchored'].map((name) => cell(pick(kind, name, policies)))),
    ]),
  );
  print(
    ['trace', 'learned', 'anchored'],
    distinct(blocks, (row) => row.trace).map(([name, own]) => [
      name,
      ratio(overall(own)),
      ratio(overall(pick('blocks', 'anchored').filter((row) => row.trace === name))),
    ]),
  );
  const errorOf = (name, policies) => overall(pick('blocks', name, policies));
  report("learned's error ÷ anchored's", errorOf('learned') / errorOf('anchored'), { most: 0.9 });
  report(`the same for ${MAIN.join(', ')}`, errorOf('learned', MAIN) / errorOf('anchored', MAIN), { most: 0.9 });
  const least = count(SAMPLES[0]);
  report(
    `the network's error ÷ the probe's, at ${least}`,
    errorOf(`network on ${least}`) / errorOf(`probe of ${least}`),
    { most: 0.8 },
  );
  report("learned: the worst workload's error", worst(blocks)[0], { most: 0.02 }, [worst(blocks)[1]]);
  const [{ farthest, policy, trace: where }] = blocks.toSorted((a, b) => b.farthest - a.farthest);
  const strays = blocks.filter((row) => row.farthest > 0.05).length;
  report('learned: the farthest that a point is outside its band', farthest, { most: 0.05 }, [
    `${policy} on ${where}; ${strays} of ${blocks.length} curves pass 0.05`,
  ]);
  for (const kind of ['blocks', 'warm', 'objects'])
    report(`learned, ${kind}: share of points in the band`, inBand(pick(kind, 'learned')), {
      least: 0.85,
      most: 0.95,
    });
  report(
    'advise: share of cases within 1% of the best',
    mean(cases.map(({ isGood }) => Number(isGood))),
    { least: 0.95 },
    [cases.length, 'cases; it replays', mean(cases.map(({ replays }) => replays)), 'policies'],
  );
}

// SLOs on four servers, of which each of the first four tenants reaches three; and on one server.
import { parseScheme } from '../../dist/allocate/schemes/index.js';
import { latencyLimit } from '../../dist/allocate/schemes/slo.js';
import { mean, sum } from '../../dist/base/statistics.js';
import { percent, textTable } from '../../dist/report/table.js';
import { runScheme } from '../../dist/scenario/run-scheme.js';
import { latencyOf, totalOf } from '../../dist/scenario/runner.js';
import { setUp } from '../../dist/scenario/setup.js';
import { report } from '../measure.mjs';
import { MIXES, pathsBy } from '../mixes.mjs';

const SCHEMES = {
  slo: parseScheme('slo'),
  'slo-paper': parseScheme('slo-paper'),
  shared: parseScheme('shared'),
  // The best fixed split, in hindsight, that meets every SLO over the run.
  fixed: { ...parseScheme('slo'), mode: 'hindsight' },
};

function outcomeOf({ tenants, settings }, run, equal) {
  const breaks = (i, windows, equalWindows) => {
    const latencyIn = (all) =>
      latencyOf(
        all.map(({ tallies }) => tallies[i]),
        settings.latencies,
      );
    return latencyIn(windows) > latencyLimit(tenants[i], latencyIn(equalWindows)) + 1e-12;
  };
  const missesIn = (all) =>
    totalOf(
      all.flatMap(({ tallies }) => tallies),
      'misses',
    );
  return {
    gain: 1 - missesIn(run) / missesIn(equal),
    windows: tenants.length * run.length,
    broken: sum(tenants.map((_, i) => run.filter((window, k) => breaks(i, [window], [equal[k]])).length)),
    unmet: tenants.filter((_, i) => breaks(i, run, equal)).length,
  };
}

export default async function ({ trace }) {
  const outcomes = [];
  for (const [m, [names, capacity]] of MIXES.entries()) {
    const paths = pathsBy(trace)(names);
    const layout =
      m < 3
        ? {
            servers: [...'abcd'].map((name) => ({ name, capacity: capacity / 4 })),
            tenants: paths.map((path, i) => ({ trace: path, servers: [...'abcd'].filter((_, s) => s !== i) })),
          }
        : { capacity, tenants: paths.map((path) => ({ trace: path })) };
    const setup = await setUp({ version: 1, ...layout }, {});
    const equal = await runScheme(setup, parseScheme('equal'), false);
    const outcome = {};
    for (const [name, scheme] of Object.entries(SCHEMES))
      outcome[name] = outcomeOf(setup, await runScheme(setup, scheme, false), equal);
    outcomes.push(outcome);
  }
  const rows = outcomes.map((outcome, m) => [
    MIXES[m][0],
    String(outcome.slo.windows),
    ...Object.values(outcome).map(({ gain, broken }) => `${percent(gain)}, ${broken}`),
  ]);
  console.log("the share of an equal split's misses that is saved, and the application-windows with a broken SLO");
  console.log(textTable({ header: ['mix', 'windows', ...Object.keys(SCHEMES)], rows, nameColumns: 1 }));
  const total = (field, among = outcomes) => sum(among.map(({ slo }) => slo[field]));
  const won = outcomes.map(({ slo, fixed }) => slo.gain / fixed.gain);
  const onServers = outcomes.slice(0, 3);
  report("slo: mean share of the best fixed split's gain", mean(won), { least: 0.5 }, won);
  report('slo: share of application-windows in which it held', 1 - total('broken') / total('windows'), { least: 0.98 });
  report('slo, on servers: application-windows in which it broke', total('broken', onServers), { most: 2 });
  report('slo: applications for which it broke over the whole run', total('unmet'), { most: 0 });
}

// The learned loop and its rivals, on mixes of real traces.
import { count, percent, textTable } from '../../dist/report/table.js';
import { report } from '../measure.mjs';
import { MIXES, pathsBy, simulate, syntheticModel } from '../mixes.mjs';

export default function ({ trace }) {
  const paths = pathsBy(trace);
  const model = syntheticModel();

  const schemes = ['lpca', 'osca', 'shards', 'shared', 'best-static'];
  const rows = [];
  const outcomes = [];
  for (const [names, capacity] of MIXES) {
    for (const policy of ['lru', '2q']) {
      const results = simulate(
        ...paths(names),
        '--capacity',
        capacity,
        '--policy',
        policy,
        '--model',
        model,
        '--scheme',
        ['equal', ...schemes].join(),
      );
      const won = results.lpca.gain / results['best-static'].gain;
      outcomes.push({ won, gain: results.lpca.gain });
      rows.push([
        names,
        policy,
        count(capacity),
        count(results.equal.misses),
        ...schemes.map((name) => percent(results[name].gain)),
        percent(won),
      ]);
    }
  }
  console.log(
    textTable({
      header: ['mix', 'policy', 'blocks', 'equal misses', ...schemes, 'lpca ÷ best-static'],
      rows,
      nameColumns: 2,
    }),
  );
  report("lpca: least share of best-static's gain", Math.min(...outcomes.map((each) => each.won)), { least: 0.9 });
  report('lpca: least gain over equal', Math.min(...outcomes.map((each) => each.gain)), { least: -0.01 });

  for (const [name, capacity] of [
    ['cloudphysics', '256MiB'],
    ['web_0', '64MiB'],
    ['P3', '512MiB'],
  ]) {
    const {
      equal,
      lpca,
      'best-static': best,
    } = simulate(
      ...paths(name),
      '--hierarchy',
      '--capacity',
      capacity,
      '--window',
      100_000,
      '--model',
      model,
      '--scheme',
      'equal,lpca,best-static',
    );
    report(`hierarchy, ${name} in ${capacity}: % fewer misses`, 100 * lpca.gain, {}, [
      'best-static',
      100 * best.gain,
      '; logic miss ratio',
      equal.logicMissRatio,
      'to',
      lpca.logicMissRatio,
    ]);
  }
}

// The pool against the best fixed split and one shared cache, on mixes of real traces.
import { sum } from '../../dist/base/statistics.js';
import { report } from '../measure.mjs';
import { MIXES, pathsBy, simulate } from '../mixes.mjs';

export default function ({ trace }) {
  const paths = pathsBy(trace);
  for (const policy of ['lru', '2q', 'arc', 's3fifo']) {
    const runs = MIXES.map(([names, capacity]) =>
      simulate(...paths(names), '--capacity', capacity, '--policy', policy, '--scheme', 'pool,shared,best-static'),
    );
    const won = runs.map((run) => run.pool.gain / run['best-static'].gain);
    const ofShared = runs.map((run) => run.pool.misses / run.shared.misses);
    report(
      `pool, ${policy}: mean share of best-static's gain`,
      sum(won) / won.length,
      { least: policy === 'lru' ? 0.99 : 0.95 },
      won,
    );
    if (policy === 'lru') report('pool, lru: least share', Math.min(...won), { least: 0.95 });
    report(`pool, ${policy}: most misses ÷ shared's`, Math.max(...ofShared), { most: 1 }, ofShared);
  }
}

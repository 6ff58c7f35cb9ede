// The pool against one shared cache and the best fixed split, on mixes of real traces under four schedules.
import { parseScheme } from '../../dist/allocate/schemes/index.js';
import { mean } from '../../dist/base/statistics.js';
import { textTable } from '../../dist/report/table.js';
import { report } from '../measure.mjs';
import { MIXES, missesOf, scheduledSetups } from '../mixes.mjs';
import { SCHEDULES } from '../schedules.mjs';

/** With `--policy`, it sets the pool under each of those policies beside one shared cache of the same. */
export default async function ({ trace, policies }) {
  const contenders = policies
    ? policies.flatMap((policy) => [
        ['pool', policy],
        ['shared', policy],
      ])
    : [
        ['pool', 'lru'],
        ['pool-density', 'lru'],
        ['shared', 's3fifo'],
        ['shared', 'lru'],
      ];
  const runs = [];
  const won = [];
  for (const [names, capacity] of MIXES) {
    for await (const [schedule, setupFor] of scheduledSetups(trace, names, capacity)) {
      const count = (scheme, policy) => missesOf(setupFor(policy), parseScheme(scheme));
      const misses = {};
      for (const [scheme, policy] of contenders) misses[`${scheme} ${policy}`] = await count(scheme, policy);
      runs.push({ schedule, misses });
      console.log(`  ${names}, ${schedule}: ${Object.entries(misses).flat().join(' ')}`);
      if (schedule !== 'steady' || policies) continue;
      const equal = await count('equal', 'lru');
      won.push((equal - misses['pool lru']) / (equal - (await count('best-static', 'lru'))));
    }
  }

  const ratios = (own, rival, among = runs) => among.map(({ misses }) => misses[own] / misses[rival]);
  const pairs = policies?.map((policy) => [`pool ${policy}`, `shared ${policy}`]) ?? [
    ['pool lru', 'shared lru'],
    ['pool-density lru', 'shared lru'],
    ['shared s3fifo', 'shared lru'],
    ['pool lru', 'shared s3fifo'],
    ['pool-density lru', 'shared s3fifo'],
  ];
  const under = (name) => runs.filter(({ schedule }) => schedule === name);
  const rows = pairs.map((pair) => [
    pair.join(' ÷ ').replace('density lru', 'density'),
    ...[
      ...Object.keys(SCHEDULES).map((name) => mean(ratios(...pair, under(name)))),
      mean(ratios(...pair)),
      Math.max(...ratios(...pair)),
    ].map((ratio) => ratio.toFixed(3)),
  ]);
  console.log(textTable({ header: ['misses', ...Object.keys(SCHEDULES), 'mean', 'worst'], rows, nameColumns: 1 }));
  if (policies) return;
  const [plain, best] = [ratios('pool lru', 'shared lru'), ratios('pool-density lru', 'shared s3fifo')];
  report("pool: misses ÷ a shared LRU's, mean", mean(plain), { most: 0.97 });
  report("pool: misses ÷ a shared LRU's, worst", Math.max(...plain), { most: 1.01 });
  report("pool, steady: mean share of best-static's gain", mean(won), { least: 0.95 }, won);
  report("pool, steady: least share of best-static's gain", Math.min(...won), { least: 0.95 });
  report("pool-density: misses ÷ a shared S3-FIFO's, mean", mean(best), { most: 1 });
  report("pool-density: misses ÷ a shared S3-FIFO's, worst", Math.max(...best), { most: 1.03 });
}

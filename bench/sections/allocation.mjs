// The four systems in a closed loop, on mixes of real traces.
import { writeFileSync } from 'node:fs';
import { sum } from '../../dist/base/statistics.js';
import { count, percent, textTable } from '../../dist/report/table.js';
import { json, report, scratch } from '../measure.mjs';

const FILES = {
  P2: 'arc/P2.lis.zst',
  P3: 'arc/P3.lis.zst',
  OLTP: 'arc/OLTP.lis.zst',
  cloudphysics: 'block/cloudphysics.csv.zst',
  'msn-fs': 'block/msn-fs.ascii.zst',
  w106: 'keys/cloudphysics-w106.txt.zst',
  docker: 'keys/docker-registry.txt.zst',
  orm: 'keys/orm-busy.txt.zst',
  web07: 'keys/web07.txt.zst',
  sprite: 'keys/lirs-sprite.trace.gz',
  web_0: 'msr/web_0.csv.gz',
  rsrch_1: 'msr/rsrch_1.csv',
  hm_0: 'msr/hm_0.csv',
};

/** The loop's defaults were chosen on the first mix, and on four that are not here. */
const MIXES = [
  ['P3 OLTP w106 cloudphysics web_0', 200_000],
  ['P2 w106 web_0 docker', 250_000],
  ['P3 orm msn-fs OLTP', 100_000],
  ['w106 orm cloudphysics docker sprite web07', 80_000],
  ['P2 P3 OLTP msn-fs web_0', 600_000],
  ['orm OLTP docker cloudphysics rsrch_1', 20_000],
];

/** The traces that tell reads from writes. */
const WITH_WRITES = 'cloudphysics msn-fs web_0 rsrch_1 hm_0';

export default function ({ trace }) {
  const paths = (names) => names.split(' ').map((name) => trace(FILES[name]));
  const simulate = (...args) =>
    Object.fromEntries(json('simulate', ...args)[0].results.map((result) => [result.scheme, result]));

  // The shipped model has seen all these traces. This one has seen only synthetic workloads.
  const model = scratch('model');
  json('train', '--traces', 'builtin:', '--policy', 'fifo,2q', '--samples', 40, '--synthetic', 3000, '--out', model);

  const schemes = ['lpca', 'osca', 'shards', 'ideal', 'shared', 'best-static'];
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

  for (const capacity of [200_000, 3_000_000]) {
    const { eci, centaur } = simulate(
      ...paths(WITH_WRITES),
      '--capacity',
      capacity,
      '--window',
      100_000,
      '--scheme',
      'eci,centaur',
    );
    for (const figure of ['latency', 'performancePerCost', 'ssdWrites', 'cacheUsed']) {
      report(
        `eci against centaur in ${count(capacity)} blocks: ${figure}, %`,
        100 * (eci[figure] / centaur[figure] - 1),
      );
    }
  }

  for (const [names, capacity] of MIXES.slice(0, 3)) {
    const servers = [...'abcd'].map((name) => ({ name, capacity: capacity / 4 }));
    const tenants = paths(names).map((path, i) => ({ trace: path, servers: [...'abcd'].filter((_, s) => s !== i) }));
    writeFileSync(scratch('servers.json'), JSON.stringify({ version: 1, servers, tenants }));
    const results = simulate('--scenario', scratch('servers.json'), '--scheme', 'equal,shared,slo,slo:learned');
    const intervals = sum(results.equal.tenants.map((tenant) => tenant.windows.length));
    for (const name of ['shared', 'slo', 'slo:learned']) {
      const change = 100 * (results[name].latency / results.equal.latency - 1);
      report(`${name}, ${names}: violations`, results[name].sloViolations, {}, [
        'of',
        intervals,
        '; latency against equal, %',
        change,
      ]);
    }
  }
}

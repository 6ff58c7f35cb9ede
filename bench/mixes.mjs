// Mixes of real traces, each with the blocks that its tenants share.
import { parsePolicy } from '../dist/cache/registry.js';
import { runScheme } from '../dist/scenario/run-scheme.js';
import { totalOf } from '../dist/scenario/runner.js';
import { setUp } from '../dist/scenario/setup.js';
import { json, scratch } from './measure.mjs';
import { SCHEDULES } from './schedules.mjs';

export const FILES = {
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

/** The defaults of `lpca` were chosen on the first, among others. docs/allocation.md says what else was. */
export const MIXES = [
  ['P3 OLTP w106 cloudphysics web_0', 200_000],
  ['P2 w106 web_0 docker', 250_000],
  ['P3 orm msn-fs OLTP', 100_000],
  ['w106 orm cloudphysics docker sprite web07', 80_000],
  ['P2 P3 OLTP msn-fs web_0', 600_000],
  ['orm OLTP docker cloudphysics rsrch_1', 20_000],
];

export const pathsBy = (trace) => (names) => names.split(' ').map((name) => trace(FILES[name]));

/** The results of `lpca simulate`, by scheme. */
export const simulate = (...args) =>
  Object.fromEntries(json('simulate', ...args)[0].results.map((result) => [result.scheme, result]));

/** For each schedule: its name, and a function that gives the mix's set-up under it, with a policy for all. */
export async function* scheduledSetups(trace, names, capacity) {
  const tenants = pathsBy(trace)(names).map((path) => ({ trace: path }));
  const setup = await setUp({ version: 1, capacity, tenants }, {});
  for (const [name, turnsOf] of Object.entries(SCHEDULES)) {
    const schedule = { ...setup.schedule(), turns: turnsOf(setup.tenants.map(({ stream }) => stream.ids.length)) };
    yield [
      name,
      (policy) => ({
        ...setup,
        tenants: setup.tenants.map((tenant) => ({ ...tenant, policy: parsePolicy(policy) })),
        schedule: () => schedule,
      }),
    ];
  }
}

export async function missesOf(setup, scheme) {
  const windows = await runScheme(setup, scheme, false);
  return totalOf(
    windows.flatMap(({ tallies }) => tallies),
    'misses',
  );
}

let model;

/** The shipped model has seen all these traces. This one has seen only synthetic workloads. */
export function syntheticModel() {
  if (model) return model;
  model = scratch('model');
  json(
    'train',
    '--traces',
    'builtin:zipf',
    'builtin:mixture',
    '--samples',
    20,
    '--synthetic',
    800,
    '--epochs',
    24,
    '--out',
    model,
  );
  return model;
}

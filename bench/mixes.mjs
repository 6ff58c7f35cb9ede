// Mixes of real traces, each with the blocks that its tenants share.
import { json, scratch } from './measure.mjs';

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

// `lpca control --apply` on two instances whose synthetic loads keep swapping, beside two that are left alone.
import { sum } from '../../dist/base/statistics.js';
import { report, run } from '../measure.mjs';
import { drive, loadOf, startLpca, startServer } from '../redis-load.mjs';

const MIB = 2 ** 20;
const [PERIOD, SECONDS] = [45, 360];
const PATTERNS = [
  { kind: 'zipf', blocks: 45_000, skew: 0.4 },
  { kind: 'zipf', blocks: 2000, skew: 0.9 },
];

/** In one kind of swap the sets of keys change places. In the other, a busy instance and a quiet one do. */
const SWAPS = {
  keys: (isBusy, [large, small]) => (isBusy ? large.next() : `key:${1e6 + Number(small.next().slice(4))}`),
  rates: (isBusy, [large], last) => (isBusy || Math.random() < 0.05 ? large.next() : last),
};

async function compare(kind, interval) {
  const pairs = [];
  for (const _ of [0, 1]) pairs.push(await Promise.all([0, 1].map(() => startServer({ maxmemory: 24 * MIB }))));
  const flags = ['--budget', 48 * MIB, '--interval', `${interval}s`, '--windows', SECONDS / interval, '--apply'];
  const { ended } = startLpca('control', ...pairs.map(([{ path }]) => path), ...flags);
  const start = performance.now();
  await Promise.all(
    pairs.map((pair, i) => {
      const loads = PATTERNS.map((pattern) => loadOf({ pattern }, i));
      let key = 'key:0';
      const next = () => {
        key = SWAPS[kind]((Math.floor((performance.now() - start) / 1000 / PERIOD) + i) % 2 === 0, loads, key);
        return key;
      };
      return drive(pair, { ...loads[0], next }, 4000, ended);
    }),
  );
  const [controlled, alone] = [0, 1].map((side) => sum(pairs.map((pair) => pair[side].misses)));
  const reads = sum((await Promise.all(pairs.map((pair) => pair[1].counts()))).flat());
  for (const server of pairs.flat()) server.stop();
  report(
    `${kind} swap, --interval ${interval}s: more of the reads miss`,
    (controlled - alone) / reads,
    { most: 0.01 },
    [controlled / reads, 'against', alone / reads],
  );
}

export default async function () {
  run(['redis-server', '--version']);
  await Promise.all(Object.keys(SWAPS).flatMap((kind) => [10, 2].map((interval) => compare(kind, interval))));
}

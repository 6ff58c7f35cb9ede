// `lpca inspect` on one instance, against real instances of half and twice its memory under the same synthetic load.
import { setTimeout as sleep } from 'node:timers/promises';
import { report, run } from '../measure.mjs';
import { drive, loadOf, startLpca, startServer } from '../redis-load.mjs';

const MAXMEMORY = 24 * 2 ** 20;
const ZIPF = { kind: 'zipf', blocks: 150_000, skew: 0.8 };
const LOADS = {
  'unequal values': { pattern: ZIPF },
  'TTLs on 70% of keys': { pattern: ZIPF, ttlShare: 0.7 },
  '30% of keys never stored': { pattern: ZIPF, unstoredShare: 0.3 },
  'a loop larger than the cache': { pattern: { kind: 'loop', blocks: 36_000 } },
  'a loop beside Zipf keys with TTLs': {
    pattern: {
      kind: 'mix',
      parts: [
        { weight: 1, of: ZIPF },
        { weight: 1, of: { kind: 'loop', blocks: 14_000 } },
      ],
    },
    ttlShare: 0.9,
  },
  'uniform keys with one TTL': {
    pattern: { kind: 'zipf', blocks: 45_000, skew: 0 },
    ttlShare: 1,
    ttlMs: [20_000, 20_000],
  },
  'steep Zipf keys with long TTLs': {
    pattern: { kind: 'zipf', blocks: 300_000, skew: 0.9 },
    ttlShare: 1,
    ttlMs: [15_000, 45_000],
  },
};

const MIXES = {
  'GETs beside as many INCRs': { pattern: ZIPF, habit: 'counters' },
  'three HGETs of each hash': { pattern: ZIPF, habit: 'fields' },
  'EXISTS, then SET if missing': { pattern: ZIPF, habit: 'exists' },
  'EXISTS, then SET': { pattern: ZIPF, habit: 'overwrites' },
  'a second GET before each refill': { pattern: ZIPF, habit: 'rechecks' },
  'every GET twice': { pattern: ZIPF, habit: 'twice' },
  'full under noeviction': { pattern: ZIPF, policy: 'noeviction' },
};

async function compare(name, load, target) {
  const settings = { 'notify-keyspace-events': 'Eem', 'maxmemory-policy': load.policy ?? 'allkeys-lru' };
  const servers = await Promise.all(
    [0.5, 1, 2].map((multiple) => startServer({ maxmemory: multiple * MAXMEMORY, ...settings })),
  );
  const [half, watched, twice] = servers;
  const inspected = sleep(45_000).then(async () => {
    for (const { client } of [half, twice]) await client.config('RESETSTAT');
    return startLpca('inspect', watched.path, '--sizes', [MAXMEMORY / 2, 2 * MAXMEMORY]).ended;
  });
  await drive(servers, loadOf(load, 4), 5000, inspected);
  const [{ curves }] = await inspected;
  for (const [i, server] of [half, twice].entries()) {
    const [hits, misses] = await server.counts();
    const real = misses / (hits + misses);
    const [lower, predicted, upper] = ['lower', 'missRatios', 'upper'].map((part) => curves[0][part][i]);
    const side = `${name}, ${i ? 'twice' : 'half'}`;
    report(`${side}: error`, Math.abs(predicted - real), target, ['real', real, '; predicted', predicted]);
    report(`${side}: outside its band`, Math.max(0, lower - real, real - upper), { most: 0 }, [lower, 'to', upper]);
  }
  for (const server of servers) server.stop();
}

export default async function () {
  run(['redis-server', '--version']);
  await Promise.all(Object.entries(LOADS).map(([name, load]) => compare(name, load, { most: 0.03 })));
  // These send more commands, so fewer run at a time.
  const mixes = Object.entries(MIXES);
  for (const some of [mixes.slice(0, 3), mixes.slice(3)])
    await Promise.all(some.map(([name, load]) => compare(name, load, {})));
}

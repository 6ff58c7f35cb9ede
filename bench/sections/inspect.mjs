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

async function compare(name, load) {
  const servers = await Promise.all(
    [0.5, 1, 2].map((multiple) => startServer({ maxmemory: multiple * MAXMEMORY, 'notify-keyspace-events': 'Eem' })),
  );
  const inspected = sleep(45_000).then(() => {
    for (const server of servers) Object.assign(server, { reads: 0, misses: 0 });
    return startLpca('inspect', servers[1].path, '--sizes', [MAXMEMORY / 2, 2 * MAXMEMORY]).ended;
  });
  await drive(servers, loadOf(load, 4), 5000, inspected);
  const [
    {
      curves: [curve],
    },
  ] = await inspected;
  for (const [i, { reads, misses }] of [servers[0], servers[2]].entries()) {
    const [predicted, real] = [curve.missRatios[i], misses / reads];
    report(`${name}, ${i ? 'twice' : 'half'}: error`, Math.abs(predicted - real), { most: 0.03 }, [
      'real',
      real,
      '; predicted',
      predicted,
      'from',
      curve.lower[i],
      'to',
      curve.upper[i],
    ]);
  }
  for (const server of servers) server.stop();
}

export default async function () {
  run(['redis-server', '--version']);
  await Promise.all(Object.entries(LOADS).map(([name, load]) => compare(name, load)));
}

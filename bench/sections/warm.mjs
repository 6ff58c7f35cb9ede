// How near `--warm` comes to the long run, from a short stretch of a steady synthetic load.
import { Random } from '../../dist/base/random.js';
import { ONLINE_POLICY_NAMES } from '../../dist/cache/registry.js';
import { missRatioCurves } from '../../dist/index.js';
import { blockSource } from '../../dist/trace/synthetic/patterns.js';
import { report } from '../measure.mjs';

const zipf = (blocks, skew, drift) => ({ kind: 'zipf', blocks, skew, drift });
const mix = (...parts) => ({ kind: 'mix', parts: parts.map(([weight, of]) => ({ weight, of })) });

const LOADS = {
  'designed on': {
    'zipf and a loop': mix([2, zipf(50_000, 0.9)], [1, { kind: 'loop', blocks: 4000 }]),
    'zipf and a short loop': mix([3, zipf(30_000, 0.7)], [1, { kind: 'loop', blocks: 1500 }]),
    'zipf 0.8': zipf(60_000, 0.8),
    uniform: zipf(20_000, 0),
    'zipf and a scan': mix([3, zipf(20_000, 0.9)], [1, { kind: 'scan' }]),
    recency: { kind: 'recency', scale: 2000, spread: 1.5, fresh: 0.1 },
  },
  'held out': {
    'zipf 1.1': zipf(200_000, 1.1),
    'zipf 0.6': zipf(40_000, 0.6),
    drifting: zipf(30_000, 0.7, 0.02),
    'mostly a loop': mix([1, zipf(80_000, 0.8)], [1, { kind: 'loop', blocks: 2700 }]),
    shots: { kind: 'shots', lifetime: 5000, tail: 1.2 },
    echoes: { kind: 'echo', of: zipf(100_000, 0.7), chance: 0.3, delay: 1500, spread: 1 },
  },
};
const STRETCH = 50_000;
/** The long run is so many stretches, after as many to warm up. The short stretch is the first of them. */
const LONG = 10;
const SHARES = [1 / 100, 1 / 30, 1 / 10, 1 / 5, 1 / 3, 1 / 2, 3 / 4, 1, 1.5, 3];

async function errorsOn(pattern, policies) {
  const next = blockSource(pattern, new Random(1));
  const keys = Array.from({ length: 2 * LONG * STRETCH }, next);
  const stretch = keys.slice(LONG * STRETCH, (LONG + 1) * STRETCH);
  const sizes = SHARES.map((share) => Math.round(share * new Set(stretch).size));
  const curves = async (own, options) =>
    (await missRatioCurves(own, { policies, sizes, threads: 1, ...options })).curves;
  const [truth, warm, cold] = [
    await curves(keys, { warmup: LONG * STRETCH }),
    await curves(stretch, { warm: true }),
    await curves(stretch, {}),
  ];
  return truth.flatMap(({ policy, missRatios }, p) =>
    missRatios.map((real, i) => ({
      policy,
      share: SHARES[i],
      isClose: SHARES[i] <= (policy === 'lru' ? 1 / 3 : 1 / 10),
      error: Math.abs(warm[p].missRatios[i] - real),
      coldError: Math.abs(cold[p].missRatios[i] - real),
      outside: Math.max(0, warm[p].lower[i] - real, real - warm[p].upper[i]),
      width: warm[p].upper[i] - warm[p].lower[i],
    })),
  );
}

function reportWorst(what, points, field, most) {
  const worst = points.reduce((a, b) => (b[field] > a[field] ? b : a));
  const cold = field === 'error' ? ['; from cold', Math.max(...points.map((point) => point.coldError))] : [];
  const over = points.filter((point) => point[field] > most).length;
  report(what, worst[field], { most }, [
    worst.policy,
    'at',
    worst.share,
    `; ${over} of ${points.length} over`,
    ...cold,
  ]);
}

export default async function ({ policies = ONLINE_POLICY_NAMES }) {
  for (const [set, loads] of Object.entries(LOADS)) {
    console.log(set);
    for (const [name, pattern] of Object.entries(loads)) {
      const points = await errorsOn(pattern, [...new Set(['lru', ...policies])]);
      const close = points.filter(({ isClose }) => isClose);
      const [lru, others] = [true, false].map((side) => close.filter(({ policy }) => (policy === 'lru') === side));
      reportWorst(`${name}: lru, to a third of the footprint`, lru, 'error', 0.01);
      if (others.length > 0) reportWorst(`${name}: other policies, to a tenth`, others, 'error', 0.02);
      reportWorst(`${name}: any size, distance from the band`, points, 'outside', 0);
    }
  }
}

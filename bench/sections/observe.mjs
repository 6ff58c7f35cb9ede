// The controller's cost for each access, with its planning, against a `get` of lru-cache. The keys are synthetic.
import { LRUCache } from 'lru-cache';
import { packagePath } from '../../dist/base/package-path.js';
import { Random } from '../../dist/base/random.js';
import { createController } from '../../dist/index.js';
import { blockSource } from '../../dist/trace/synthetic/patterns.js';
import { medians, report, run, seconds } from '../measure.mjs';

const TENANTS = ['a', 'b', 'c', 'd'];
const ACCESSES = 2e6;

async function compare(label, distinct, keyOf, policy, target) {
  const names = Array.from({ length: distinct }, (_, i) => keyOf(i));
  const next = blockSource({ kind: 'zipf', blocks: distinct, skew: 0.8 }, new Random(1));
  const keys = Array.from({ length: ACCESSES }, () => names[next()]);
  // Every `get` hits, in a cache that holds all the keys.
  const cache = new LRUCache({ max: distinct });
  for (const key of names) cache.set(key, true);
  const controller = await createController({ capacity: distinct, tenants: TENANTS, policy });
  function observe() {
    for (let i = 0; i < ACCESSES; i++) controller.observe(TENANTS[i & 3], keys[i]);
  }
  function get() {
    for (let i = 0; i < ACCESSES; i++) cache.get(keys[i]);
  }
  const [observing, getting] = (
    await medians(
      7,
      () => seconds(observe),
      () => seconds(get),
    )
  ).map((time) => (1e9 * time) / ACCESSES);
  report(`observe ÷ get: ${distinct.toLocaleString('en-US')} ${label} keys, ${policy}`, observing / getting, target, [
    observing,
    'ns ÷',
    getting,
    'ns',
  ]);
}

function peakMebibytes(accesses) {
  const program = `
    const { createController } = await import(${JSON.stringify(packagePath('dist/index.js'))});
    const controller = await createController({ capacity: 1e6, tenants: ['a', 'b'], policy: 'arc' });
    for (let i = 0; i < ${accesses}; i++) controller.observe(i & 1 ? 'a' : 'b', i);`;
  return run([process.execPath, '--input-type=module', '-e', program]).mebibytes;
}

export default async function () {
  for (const distinct of [1e4, 1e5, 1e6]) await compare('integer', distinct, (i) => i, 'lru', { most: 2 });
  await compare('integer', 1e5, (i) => i, 'arc', { most: 2 });
  await compare('string', 1e5, (i) => `user:${i}:profile`, 'lru', {});
  const [early, late] = [peakMebibytes(1e7), peakMebibytes(1e8)];
  report('ever-new keys: peak memory at 100M ÷ at 10M accesses', late / early, { most: 1.2 }, [
    late,
    'MiB ÷',
    early,
    'MiB',
  ]);
}

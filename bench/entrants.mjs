// The methods that the model card compares. The section `accuracy` measures their errors and their time.
import { contenderNamed } from '../dist/analyse/eval/contenders.js';
import { sum } from '../dist/base/statistics.js';
import { ONLINE_POLICY_NAMES, parsePolicies } from '../dist/cache/registry.js';
import { recyclable } from '../dist/curve/exact/key-stack.js';
import { OWN_FADING } from '../dist/learn/labels/job.js';
import { loadModel } from '../dist/learn/model.js';
import { count } from '../dist/report/table.js';
import { batchesOf, sliceOf } from '../dist/trace/load.js';

export const SAMPLES = [2000, 6000, 18_000];
export const POLICIES = ONLINE_POLICY_NAMES.filter((name) => name !== 'lru');
export const POINTS = 40;

/** A method's curves for a window, and the CPU seconds that they took. A warm one's counts fade as in a loop. */
export async function curvesOf(method, options, { kind, list, sizes, model }) {
  const { create, serves } = await contenderNamed(method, options, (name) =>
    name === 'paper' ? loadModel(name) : model,
  );
  const parts = kind === 'warm' ? OWN_FADING.parts : 1;
  const edge = (part) => Math.round((part * list.ids.length) / parts);
  const start = process.cpuUsage();
  const job = {
    policies: parsePolicies(POLICIES.filter(serves)),
    sizes,
    objects: kind === 'objects',
    continuous: parts > 1,
  };
  const [estimator, recycle] = recyclable(() => create(job));
  for (let part = 0; part < parts; part++) {
    if (part > 0) estimator.fade(OWN_FADING.decay);
    for (const batch of batchesOf(sliceOf(list, edge(part), edge(part + 1)))) estimator.add(batch);
  }
  const curves = estimator.estimate(sizes);
  recycle();
  return { curves, seconds: sum(Object.values(process.cpuUsage(start))) / 1e6 };
}

/** Each is a name, a method and its options. With a fixed sample, `anchored` is the probe alone. */
export function entrants({ kind, list }) {
  const usual = ['learned', 'anchored'].map((method) => [method, method, {}]);
  if (kind !== 'blocks') return usual;
  const fixed = SAMPLES.flatMap((accesses) => {
    const options = { rate: accesses / list.ids.length, minMiniature: 0 };
    return [
      [`probe of ${count(accesses)}`, 'anchored', options],
      [`network on ${count(accesses)}`, 'learned', options],
    ];
  });
  return [...fixed, ...usual, ...['minisim', 'shards', 'paper'].map((method) => [method, method, {}])];
}

// The methods that the model card compares. The section `accuracy` measures their errors and their time.
import { contenderNamed } from '../dist/analyse/eval/contenders.js';
import { sum } from '../dist/base/statistics.js';
import { ONLINE_POLICY_NAMES, parsePolicies } from '../dist/cache/registry.js';
import { missRatioAt } from '../dist/curve/curve.js';
import { recyclable } from '../dist/curve/exact/key-stack.js';
import { GATE_OUTPUTS } from '../dist/learn/architecture.js';
import { FIRST_ERROR, UNTRAINED_ERRORS } from '../dist/learn/gate.js';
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

/** A network that has learnt nothing: it leaves the probe as it is, and expects errors by the rule that training starts from. */
function untrained(model) {
  const [{ layers }] = model.networks;
  const length = (rows) => (rows.length / layers[0].inputs) * layers.at(-1).outputs;
  const output = (_, at) => UNTRAINED_ERRORS[(at % GATE_OUTPUTS) - FIRST_ERROR] ?? 0;
  return { ...model, networks: [{ run: (rows) => Float32Array.from({ length: length(rows) }, output) }] };
}

/** As many as `learned` replays whole, on average. */
const FEW_SIZES = 6;

/** What a user could do instead: replay a few sizes, and join them by straight lines. */
async function joinedUp(window) {
  const { sizes } = window;
  const few = Array.from({ length: FEW_SIZES }, (_, i) => sizes[Math.round((i * (POINTS - 1)) / (FEW_SIZES - 1))]);
  const { curves, seconds } = await curvesOf('exact', { threads: 1 }, { ...window, sizes: few });
  return { curves: curves.map((curve) => ({ ...curve, missRatios: sizes.map(missRatioAt(curve)) })), seconds };
}

/** Each is a name, and a function that gives its curves. With a fixed sample, `anchored` is the probe alone. */
export function entrants(window) {
  const by = (method, options = {}, name = method) => [name, () => curvesOf(method, options, window)];
  if (window.kind !== 'blocks') return [by('learned'), by('anchored')];
  const fixed = SAMPLES.flatMap((accesses) => {
    const options = { rate: accesses / window.list.ids.length, minMiniature: 0 };
    return [
      by('anchored', options, `probe of ${count(accesses)}`),
      by('learned', options, `network on ${count(accesses)}`),
    ];
  });
  return [
    ...fixed,
    by('learned'),
    ['learned, untrained', () => curvesOf('learned', {}, { ...window, model: untrained(window.model) })],
    [`exact at ${FEW_SIZES} sizes`, () => joinedUp(window)],
    ...['anchored', 'minisim', 'shards', 'paper'].map((method) => by(method)),
  ];
}

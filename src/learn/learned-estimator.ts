import { InputError } from '../base/errors.js';
import { clamp, maximum, mean } from '../base/statistics.js';
import type { Policy } from '../cache/policy.js';
import { objectDefinition, parsePolicy } from '../cache/registry.js';
import { type Curve, curveOf, interpolate, warned } from '../curve/curve.js';
import type { Estimator, Job, MethodOptions } from '../curve/estimator.js';
import { type Sample, sampleDoubt } from '../curve/sampling/sample-size.js';
import { type AccessBatch, countedIn } from '../trace/batch.js';
import type { Effort, Inputs, Monitor } from './architecture.js';
import { Checks } from './checks.js';
import { LARGEST_SAMPLE } from './effort.js';
import { type Model, supports } from './model.js';
import { basePrediction, decode, doubted, type Prediction, probed, strangeness } from './predict.js';
import type { Network } from './runtime.js';

/** Beyond this many keys the monitor samples them. */
export const DEFAULT_MONITOR_KEYS = 2 ** 21;

/** The features look this many cache sizes deep, so a loop may forget keys beyond that. */
const HORIZON_SIZES = 16;

/** A mean half-width above this makes a curve too vague to act on. */
const VAGUE = 0.025;
const FEWEST_ACCESSES = 500;

export function checkSupported(model: Model, job: Pick<Job, 'policies' | 'objects'>): void {
  if (job.objects && !model.manifest.objects)
    throw new InputError(
      `${model.name} was not trained on objects; train one with --objects, use lpca mrc --method anchored, or count each as a block with --no-objects`,
    );
  const lacking = job.policies.find((policy) => !supports(model, policy.label));
  if (!lacking) return;
  throw new InputError(
    `${model.name} was not trained for ${lacking.label}; it has ${model.manifest.policies.join(', ')}. ` +
      `Train a model with --policy ${lacking.label}, or use lpca mrc --method anchored`,
  );
}

/** Work that stops for each run of a network, so that the run may be awaited or not. */
type Predicting<T> = Generator<[Network, Float32Array], T, Float32Array>;

/** Curves from a model: one pass of its monitor serves every policy and size. */
export class LearnedEstimator implements Estimator {
  accesses = 0;
  private ignoredAny = false;
  private readonly monitor: Monitor;
  private closed: ReturnType<Monitor['close']> | undefined;
  private readonly needsNetwork: boolean;

  constructor(
    private readonly model: Model,
    private readonly job: Job,
    { rate, minMiniature, maxKeys = DEFAULT_MONITOR_KEYS, seed }: MethodOptions,
  ) {
    checkSupported(model, job);
    for (const policy of job.objects ? job.policies : []) objectDefinition(policy);
    const maxSize = job.sizes && Math.max(1, maximum(job.sizes));
    const horizon = job.continuous && maxSize ? HORIZON_SIZES * maxSize : undefined;
    this.needsNetwork = job.policies.some((policy) => this.networkOf(policy) >= 0);
    const settings = {
      rate,
      minMiniature,
      maxKeys,
      seed,
      horizon,
      continuous: job.continuous,
      job,
      baseOnly: !this.needsNetwork,
    };
    this.monitor = model.architecture.monitor(maxSize, settings);
  }

  add(batch: AccessBatch): void {
    const counted = countedIn(batch);
    this.accesses += counted;
    this.ignoredAny ||= counted < batch.length;
    this.monitor.add(batch, counted);
    this.closed = undefined;
  }

  get requestedBytes(): number | undefined {
    return this.monitor.requestedBytes;
  }

  get followed(): Monitor['followed'] {
    return this.monitor.followed;
  }

  footprint(): number {
    return this.monitor.footprint();
  }

  sample(): Sample {
    return this.monitor.sample();
  }

  fade(factor: number): void {
    this.accesses *= factor;
    this.monitor.fade(factor);
    this.closed = undefined;
  }

  /** `policies` may be fewer than the job's. */
  estimate(sizes: readonly number[], policies = this.job.policies): Curve[] {
    const work = this.curves(sizes, policies);
    for (let step = work.next(); ; step = work.next(step.value[0].run(step.value[1]))) if (step.done) return step.value;
  }

  estimateWithLru(sizes: readonly number[]): Curve[] {
    const { policies } = this.job;
    const addsLru = this.model.architecture.basedOnLru && this.needsNetwork;
    return this.estimate(sizes, addsLru ? [...policies, parsePolicy('lru')] : policies);
  }

  async estimateAsync(sizes: readonly number[]): Promise<Curve[]> {
    const work = this.curves(sizes, this.job.policies);
    for (let step = work.next(); ; step = work.next(await step.value[0].runNatively(step.value[1])))
      if (step.done) return step.value;
  }

  private networkOf({ label }: Policy): number {
    return this.model.manifest.networks.findIndex(({ policies }) => policies.includes(label));
  }

  private inputsAt(sizes: readonly number[], policies: readonly Policy[], effort?: Effort): Inputs {
    this.closed ??= this.monitor.close(this.accesses);
    return this.closed(sizes, policies, effort);
  }

  /** For objects, by requests and then by bytes. */
  private *curves(sizes: readonly number[], policies: readonly Policy[]): Predicting<Curve[]> {
    const { manifest, networks } = this.model;
    const first = this.inputsAt(sizes, policies);
    const isStrange = strangeness(first, manifest.familiar) > manifest.familiar.limit;
    const curves: Curve[] = [];
    for (const inputs of first.byBytes ? [first, first.byBytes] : [first]) {
      const outputs: Float32Array[] = [];
      for (const [p, policy] of policies.entries()) {
        const n = this.networkOf(policy);
        if (n >= 0) outputs[n] ??= yield [networks[n], inputs.features];
        let prediction = n < 0 ? basePrediction(inputs) : this.decoded(policy, inputs, outputs[n], p);
        const isExact = (i: number): boolean => inputs !== first && curves[p].lower?.[i] === curves[p].upper?.[i];
        // A row that shows ±0 must be exact by bytes too.
        const isWanted = (i: number): boolean => isExact(i) || sizes[i] < (inputs.leastSize ?? 0);
        if (n >= 0) prediction = yield* this.checked(policy, prediction, inputs, inputs !== first, isWanted);
        if (inputs === first) curves.push(this.curve(policy, sizes, inputs, prediction, isStrange));
        else curves[p].byteMissRatios = prediction.missRatios;
      }
    }
    return curves;
  }

  private decoded(policy: Policy, inputs: Inputs, outputs: Float32Array, p: number): Prediction {
    const { architecture, manifest } = this.model;
    const { policies } = manifest.networks[this.networkOf(policy)];
    const prediction = decode(architecture, inputs, outputs, policies.indexOf(policy.label), policies.length, p);
    const { missRatios, errors } = doubted(prediction, inputs, p, manifest.familiar);
    // In a loop the correction does more harm than good, and no check would find that. The network gives only the band.
    return { missRatios: (this.job.continuous && probed(inputs, p)) || missRatios, errors };
  }

  private *checked(
    policy: Policy,
    estimate: Prediction,
    { sizes, base, leastSize, floor }: Inputs,
    byBytes: boolean,
    isWanted: (point: number) => boolean,
  ): Predicting<Prediction> {
    if (leastSize === undefined) return estimate;
    const network = this.model.networks[this.networkOf(policy)];
    const points = [...sizes.keys()].filter((i) => estimate.errors[i] > 0).sort((a, b) => sizes[a] - sizes[b]);
    const checks = new Checks(estimate, base, points);
    let next = [...new Set([...points.filter(isWanted), ...checks.first()])];
    while (next.length > 0) {
      const both = this.inputsAt(
        next.map((i) => sizes[i]),
        [policy],
        LARGEST_SAMPLE,
      );
      const larger = (byBytes && both.byBytes) || both;
      next = checks.add(next, this.decoded(policy, larger, yield [network, larger.features], 0));
    }
    const { missRatios, errors } = checks.result;
    return { missRatios: missRatios.map((ratio, i) => (errors[i] > 0 ? clamp(ratio, floor, 1) : ratio)), errors };
  }

  private curve(
    policy: Policy,
    sizes: readonly number[],
    inputs: Inputs,
    { missRatios, errors }: Prediction,
    isStrange: boolean,
  ): Curve {
    const { architecture, manifest } = this.model;
    const hasNetwork = this.networkOf(policy) >= 0;
    // A network with sizes of its own gives a curve that is read off between them, from a miss ratio of 1 at size 0.
    const atSizes = (values: number[]): number[] => {
      if (inputs.sizes === sizes) return values;
      const [xs, ys] = [
        [0, ...inputs.sizes],
        [1, ...values],
      ];
      return sizes.map((size) => (size >= inputs.footprint ? inputs.floor : interpolate(xs, ys, size)));
    };
    const isCertain = (i: number): boolean => (hasNetwork ? errors[i] === 0 : inputs.sizes[i] >= inputs.footprint);
    const isExact = (i: number): boolean => isCertain(i) && this.sample().rate === 1;
    const halves = errors.map((error, i) =>
      isExact(i) ? 0 : Math.max((manifest.bands.factors[policy.label] ?? 0) * error, inputs.slack[i]),
    );
    const lower = missRatios.map((ratio, i) => Math.max(Math.min(ratio, inputs.floor), ratio - halves[i]));
    const upper = missRatios.map((ratio, i) => Math.min(1, ratio + halves[i]));
    const curve = {
      ...curveOf(policy, 'learned', sizes, atSizes(missRatios)),
      lower: atSizes(lower),
      upper: atSizes(upper),
    };
    const halfWidth = architecture.loss === 'squared' ? 0 : (mean(upper) - mean(lower)) / 2;
    const atCliff =
      halfWidth > VAGUE && this.sample().rate === 1 && 'a size lies so near a cliff that it may be on either side';
    const doubt = hasNetwork ? this.doubt(isStrange && errors.some((error) => error > 0), halfWidth) : atCliff;
    const checked = doubt ? warned(curve, `${doubt}; check the curve with lpca mrc --method exact`) : curve;
    return warned(checked, sampleDoubt(this.sample(), sizes));
  }

  private doubt(isStrange: boolean, halfWidth: number): string | undefined {
    if (isStrange || this.accesses < FEWEST_ACCESSES) return "this input is unlike the model's training data";
    if (halfWidth > VAGUE) return 'the model is unsure of this input, as its wide band shows';
    if (this.ignoredAny && this.model.architecture.loss !== 'gated')
      return 'the model was trained on curves that count every access, so its band may not hold';
    return undefined;
  }
}

import { InputError } from '../base/errors.js';
import { maximum } from '../base/statistics.js';
import type { Policy } from '../cache/policy.js';
import { objectDefinition, parsePolicy } from '../cache/registry.js';
import { type Curve, curveOf, interpolate, warned } from '../curve/curve.js';
import type { Estimator, Job, MethodOptions } from '../curve/estimator.js';
import type { Sample } from '../curve/sampling/sample-size.js';
import { sampleDoubt } from '../curve/sampling/sample-size.js';
import type { AccessBatch } from '../trace/batch.js';
import { countedIn } from '../trace/batch.js';
import type { Inputs, Monitor } from './architecture.js';
import { type Model, supports } from './model.js';
import { basePrediction, decode, strangeness } from './predict.js';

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
      `${model.name} was not trained on objects; train one with --objects, use --method anchored, or count each as a block with --no-objects`,
    );
  const lacking = job.policies.find((policy) => !supports(model, policy.label));
  if (!lacking) return;
  throw new InputError(
    `${model.name} was not trained for ${lacking.label}; it has ${model.manifest.policies.join(', ')}. ` +
      `Train a model with --policy ${lacking.label}, or use lpca mrc --method anchored`,
  );
}

function joined([curves, byBytes]: readonly Curve[][]): Curve[] {
  return byBytes ? curves.map((curve, p) => ({ ...curve, byteMissRatios: byBytes[p].missRatios })) : curves;
}

/** Curves from a model: one pass of its monitor serves every policy and size. */
export class LearnedEstimator implements Estimator {
  accesses = 0;
  private ignoredAny = false;
  private readonly monitor: Monitor;
  private closed: ReturnType<Monitor['close']> | undefined;
  /** For each network, whether the job has a use for it. */
  private readonly needed: boolean[];

  constructor(
    private readonly model: Model,
    private readonly job: Job,
    { rate, maxKeys = DEFAULT_MONITOR_KEYS, seed }: MethodOptions,
  ) {
    checkSupported(model, job);
    for (const policy of job.objects ? job.policies : []) objectDefinition(policy);
    const maxSize = job.sizes && Math.max(1, maximum(job.sizes));
    const horizon = job.continuous && maxSize ? HORIZON_SIZES * maxSize : undefined;
    this.needed = model.manifest.networks.map(({ policies }) =>
      job.policies.some(({ label }) => policies.includes(label)),
    );
    const settings = {
      rate,
      maxKeys,
      seed,
      horizon,
      continuous: job.continuous,
      job,
      baseOnly: !this.needed.includes(true),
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
    const { networks } = this.model;
    return joined(
      this.inputsAt(sizes, policies).map((inputs) =>
        this.curves(
          sizes,
          policies,
          inputs,
          networks.map((network, i) => (this.needed[i] ? network.run(inputs.features) : undefined)),
        ),
      ),
    );
  }

  estimateWithLru(sizes: readonly number[]): Curve[] {
    const { policies } = this.job;
    const addsLru = this.model.architecture.basedOnLru && this.needed.includes(true);
    return this.estimate(sizes, addsLru ? [...policies, parsePolicy('lru')] : policies);
  }

  async estimateAsync(sizes: readonly number[]): Promise<Curve[]> {
    const curves: Curve[][] = [];
    for (const inputs of this.inputsAt(sizes, this.job.policies)) {
      const runs = this.model.networks.map((network, i) =>
        this.needed[i] ? network.runNatively(inputs.features) : undefined,
      );
      curves.push(this.curves(sizes, this.job.policies, inputs, await Promise.all(runs)));
    }
    return joined(curves);
  }

  /** By requests, and for objects by bytes as well. */
  private inputsAt(sizes: readonly number[], policies: readonly Policy[]): Inputs[] {
    this.closed ??= this.monitor.close(this.accesses);
    const inputs = this.closed(sizes, policies);
    return inputs.byBytes ? [inputs, inputs.byBytes] : [inputs];
  }

  private curves(
    sizes: readonly number[],
    asked: readonly Policy[],
    inputs: Inputs,
    outputs: (Float32Array | undefined)[],
  ): Curve[] {
    const { architecture, manifest } = this.model;
    const isStrange = strangeness(inputs, manifest.familiar) > manifest.familiar.limit;
    // A network with sizes of its own gives a curve that is read off between them, from a miss ratio of 1 at size 0.
    const atSizes = (values: number[]): number[] => {
      if (inputs.sizes === sizes) return values;
      const [xs, ys] = [
        [0, ...inputs.sizes],
        [1, ...values],
      ];
      return sizes.map((size) => (size >= inputs.footprint ? inputs.floor : interpolate(xs, ys, size)));
    };
    return asked.map((policy, p) => {
      const network = manifest.networks.findIndex(({ policies }) => policies.includes(policy.label));
      const { policies = [] } = manifest.networks[network] ?? {};
      const output = outputs[network];
      const { missRatios, errors } = output
        ? decode(architecture, inputs, output, policies.indexOf(policy.label), policies.length, inputs.terms?.[p])
        : basePrediction(inputs);
      const factor = manifest.bands.factors[policy.label] ?? 0;
      const lower: number[] = [];
      const upper: number[] = [];
      let width = 0;
      for (let i = 0; i < missRatios.length; i++) {
        const half = Math.max(factor * errors[i], inputs.slack[i]);
        lower.push(Math.max(inputs.floor, missRatios[i] - half));
        upper.push(Math.min(1, missRatios[i] + half));
        width += upper[i] - lower[i];
      }
      const curve = curveOf(policy, 'learned', sizes, atSizes(missRatios));
      curve.lower = atSizes(lower);
      curve.upper = atSizes(upper);
      const doubt = output && this.doubt(isStrange, architecture.loss === 'squared' ? 0 : width / (2 * lower.length));
      if (doubt) curve.warning = `${doubt}; check the curve with lpca mrc --method anchored`;
      return warned(curve, sampleDoubt(this.sample(), sizes));
    });
  }

  private doubt(isStrange: boolean, halfWidth: number): string | undefined {
    if (isStrange || this.accesses < FEWEST_ACCESSES) return "this input is unlike the model's training data";
    if (halfWidth > VAGUE) return 'the model is unsure of this input, as its wide band shows';
    if (this.ignoredAny && this.model.architecture.loss !== 'gated')
      return 'the model was trained on curves that count every access, so its band may not hold';
    return undefined;
  }
}

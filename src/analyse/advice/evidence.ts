import { InputError } from '../../base/errors.js';
import { fitsInMemory, memoryLimit } from '../../base/memory.js';
import type { Policy } from '../../cache/policy.js';
import { objectDefinition, parsePolicy } from '../../cache/registry.js';
import type { Curve } from '../../curve/curve.js';
import { curveOf } from '../../curve/curve.js';
import type { MethodOptions } from '../../curve/estimator.js';
import type { Recording } from '../../curve/exact/recording.js';
import { replayMisses } from '../../curve/exact/replay.js';
import { LearnedEstimator } from '../../learn/learned-estimator.js';
import { type Model, supports } from '../../learn/model.js';
import { idOf, weightOf } from '../../trace/recorded.js';
import type { Trace } from '../../trace/trace.js';
import { type CurveOptions, countedAccesses, nothingCounted, readFor } from '../mrc.js';
import { recorderFor } from '../recorder.js';
import type { AdmissionCase } from '../tiers/admission-advice.js';

export interface EvidenceOptions
  extends Pick<CurveOptions, 'warmup' | 'readHits'>,
    Pick<MethodOptions, 'model' | 'maxKeys' | 'seed' | 'onNotice'> {
  /** For objects: whether to go by missed requests, as unless given, or by missed bytes. */
  objective?: 'misses' | 'bytes';
}

/** A policy's miss ratio at one size, and how far off that may be. */
export interface Finding {
  readonly missRatio: number;
  readonly doubt: number;
  readonly method: 'learned' | 'exact';
}

/** What advice rests on. */
export interface Findings {
  /** The largest size that is worth asking about. */
  readonly footprint: number;
  /** A smaller cache than this turns some objects away, which `estimate` may not show. */
  readonly largestObject?: number;
  /** The miss ratio of a cache that never evicts. */
  floor(): number;
  curve(policy: Policy, sizes: readonly number[]): Curve;
  /** As cheaply as can be. */
  estimate(policy: Policy, sizes: readonly number[]): Finding[];
  surest(policy: Policy, size: number): Finding;
  /** A cache of this size, for replays under other rules of admission; undefined if those would tell nothing. */
  admissionCase(size: number): AdmissionCase | undefined;
}

/** A trace has shown all its keys, once first uses are rarer than this in its last eighth. */
const RARE_FIRST_USES = 0.002;

async function recordingOf(trace: Trace, options: EvidenceOptions): Promise<Recording> {
  const recorder = recorderFor(trace.objects !== undefined);
  for await (const batch of countedAccesses(trace, options)) recorder.add(batch);
  return recorder.recording();
}

/** While less than this share of the memory limit is in use, one reading serves both the model and the replays. */
const ROOMY = 0.25;

/** Gives the trace to the model. It also records it, unless that might leave the model short of memory. */
async function feed(learned: LearnedEstimator, trace: Trace, options: EvidenceOptions): Promise<Recording | undefined> {
  let recorder: ReturnType<typeof recorderFor> | undefined = recorderFor(trace.objects !== undefined);
  let batches = 0;
  for await (const batch of countedAccesses(
    readFor(trace, () => (recorder ? undefined : learned)),
    options,
  )) {
    if (batches++ % 16 === 0 && !fitsInMemory((1 - ROOMY) * memoryLimit())) recorder = undefined;
    try {
      recorder?.add(batch);
    } catch (error) {
      // The second reading meets the same limit, and reports it.
      if (!(error instanceof InputError)) throw error;
      recorder = undefined;
    }
    learned.add(batch);
  }
  return recorder?.recording();
}

/** What can be found out about one trace: cheaply from a model, and by replay if the trace could be kept or read again. */
export class Evidence implements Findings {
  readonly warnings = new Set<string>();
  private readonly replayed = new Map<string, number>();
  private readonly measure: 0 | 1;

  private constructor(
    readonly learned: LearnedEstimator,
    private readonly model: Model,
    private readonly recording: Recording | undefined,
    { objective }: EvidenceOptions,
  ) {
    this.measure = objective === 'bytes' ? 1 : 0;
  }

  /** `least` is the smallest size that will be asked about, given the footprint. */
  static async gather(
    trace: Trace,
    reopen: (() => Promise<Trace>) | undefined,
    policies: readonly Policy[],
    model: Model,
    options: EvidenceOptions,
    least: (footprint: number) => number,
  ): Promise<Evidence> {
    for (const policy of trace.objects ? policies : []) objectDefinition(policy);
    const unknown = policies.find(({ label }) => !supports(model, label));
    if (unknown && !reopen)
      throw new InputError(
        `${model.name} does not know ${unknown.label}, and ${trace.name} cannot be read again to replay it; save it to a file`,
      );
    const known = policies.filter(({ label }) => supports(model, label));
    const job = {
      policies: known,
      objects: trace.objects !== undefined,
      sizesFor: (footprint: number) => [least(footprint)],
    };
    const learned = new LearnedEstimator(model, job, options);
    const recorded = await feed(learned, trace, options);
    if (learned.accesses === 0) throw nothingCounted(trace, options);
    if (recorded) return new Evidence(learned, model, recorded, options);
    const recording = await reopen?.()
      .then((again) => recordingOf(again, options))
      .catch((error: unknown) => {
        if (!(error instanceof InputError) || unknown) throw error;
        options.onNotice?.(`nothing is replayed, so all figures are estimates: ${error.message}`);
        return undefined;
      });
    if (recording && recording.counted[0] !== learned.accesses)
      throw new InputError(`${trace.name} changed while it was being read`);
    return new Evidence(learned, model, recording, options);
  }

  get footprint(): number {
    return Math.max(1, Math.round(this.recording?.ampleSize ?? this.learned.footprint()));
  }

  get largestObject(): number {
    return this.recording?.bytes ? this.recording.largest : 0;
  }

  get canReplay(): boolean {
    return this.recording !== undefined;
  }

  /** Whether new keys still come at the end of the trace, or may. A longer one would then need a larger cache. */
  get isUnfinished(): boolean {
    if (!this.recording) return true;
    const { accesses } = this.recording;
    const start = Math.floor(0.875 * accesses.length);
    let [newest, firstUses, counted] = [-1, 0, 0];
    for (let i = 0; i < accesses.length; i++) {
      const weight = i < start ? 0 : weightOf(accesses[i]);
      counted += weight;
      if (idOf(accesses[i]) <= newest) continue;
      newest = idOf(accesses[i]);
      firstUses += weight;
    }
    return firstUses >= RARE_FIRST_USES * counted;
  }

  floor(): number {
    const { recording, measure } = this;
    return recording
      ? recording.unavoidable[measure] / recording.counted[measure]
      : this.estimate(parsePolicy('lru'), [2 * this.footprint])[0].missRatio;
  }

  /** From the model; or by replay, for a policy that it does not know. */
  curve(policy: Policy, sizes: readonly number[]): Curve {
    const { recording } = this;
    if (recording && !supports(this.model, policy.label)) {
      const counts = replayMisses(recording, policy, sizes);
      const [missRatios, byteMissRatios] = [0, 1].map((measure) =>
        counts.map((count) => count[measure] / recording.counted[measure]),
      );
      return { ...curveOf(policy, 'exact', sizes, missRatios), ...(recording.bytes && { byteMissRatios }) };
    }
    const [curve] = this.learned.estimate(sizes, [policy]);
    if (curve.warning) this.warnings.add(curve.warning);
    return curve;
  }

  estimate(policy: Policy, sizes: readonly number[]): Finding[] {
    const { missRatios, byteMissRatios, lower, upper } = this.curve(policy, sizes);
    return (this.measure === 1 && byteMissRatios ? byteMissRatios : missRatios).map((missRatio, i) => ({
      missRatio,
      doubt: lower && upper ? (this.measure + 1) * Math.max(upper[i] - missRatios[i], missRatios[i] - lower[i]) : 0,
      method: lower ? 'learned' : 'exact',
    }));
  }

  admissionCase(size: number): AdmissionCase | undefined {
    return this.recording && { recording: this.recording, size };
  }

  /** By replay where that can be done. */
  surest(policy: Policy, size: number): Finding {
    const { recording, measure, replayed } = this;
    if (!recording) return this.estimate(policy, [size])[0];
    const key = `${policy.label} ${size}`;
    const missRatio =
      replayed.get(key) ?? replayMisses(recording, policy, [size])[0][measure] / recording.counted[measure];
    replayed.set(key, missRatio);
    return { missRatio, doubt: 0, method: 'exact' };
  }
}

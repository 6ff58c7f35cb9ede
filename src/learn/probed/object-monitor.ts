import type { Policy } from '../../cache/policy.js';
import type { MissCount } from '../../curve/exact/recording.js';
import { ObjectDraw } from '../../curve/sampling/object-draw.js';
import type { Sample } from '../../curve/sampling/sample-size.js';
import type { AccessBatch } from '../../trace/batch.js';
import type { Inputs, Monitor, MonitorSettings } from '../architecture.js';
import { LATTICE_WIDTH, writeDistances } from '../residual/features.js';
import { FEATURES, withProbes } from './inputs.js';
import { Prober } from './prober.js';

/** What the stacks may be off by, as a share of the misses, where objects are too large for a cache or leave holes. */
const STACK_SLACK = 0.004;

/** For objects the histograms of a key's past are left empty. LRU's curve by bytes and the probes take their place. */
export class ObjectMonitor implements Monitor {
  private readonly draw: ObjectDraw;
  private readonly prober: Prober;

  constructor(private readonly settings: MonitorSettings) {
    this.draw = new ObjectDraw({ policies: [], ...settings.job }, settings);
    this.prober = new Prober(this.draw, settings);
    if (settings.baseOnly) this.draw.accesses.threshold = 0;
  }

  get requestedBytes(): number {
    return this.draw.objects.requestedBytes;
  }

  get followed(): Monitor['followed'] {
    return this.draw.objects;
  }

  add(batch: AccessBatch): void {
    this.draw.objects.feed(batch);
    this.prober.trim();
  }

  fade(factor: number): void {
    this.draw.objects.sizedBytes *= factor;
    this.draw.tally.fade(factor);
    this.prober.fade(factor);
  }

  footprint(): number {
    return this.draw.tally.peak;
  }

  sample(): Sample {
    return this.draw.objects.extent();
  }

  close(accesses: number): ReturnType<Monitor['close']> {
    const { tally, meanBytes } = this.draw;
    const totals: MissCount = [accesses, this.requestedBytes];
    const [footprint, curve, { keys, rate }] = [Math.round(tally.peak), tally.curve(), this.sample()];
    const ladder = this.settings.baseOnly ? undefined : this.prober.ladder(tally.tails(), totals, footprint);
    const countedShare = this.prober.countedShare(accesses);
    const ratioBy = (measure: number) => (size: number) =>
      Math.min(1, Math.max(0, curve(size)[measure] / (totals[measure] || 1)));

    function inputsBy(measure: number, sizes: readonly number[], policies: readonly Policy[]): Inputs {
      const lruAt = ratioBy(measure);
      const floor = lruAt(Number.MAX_SAFE_INTEGER);
      const base = Float32Array.from(sizes, lruAt);
      const unit = Float32Array.from(sizes, (size) => Math.max(1e-9, lruAt(size / 8)));
      const slack = base.map((ratio) => ratio * (STACK_SLACK + 2 * Math.sqrt((1 - rate) / (keys || 1))));
      const features = new Float32Array(ladder ? sizes.length * FEATURES.length : 0);
      const inputs = { features, sizes, base, unit, slack, floor, footprint };
      if (!ladder) return inputs;
      for (const [i, size] of sizes.entries()) {
        const at = writeDistances(
          (at) => lruAt(at) - floor,
          floor,
          size,
          features,
          i * FEATURES.length + LATTICE_WIDTH,
        );
        features.set([Math.sqrt(Math.min(1, size / footprint)), Math.sqrt(Math.min(1, meanBytes / size))], at);
      }
      return withProbes(
        inputs,
        { measure, countedShare, lruAt, objects: { meanBytes, otherAt: ratioBy(1 - measure) } },
        ladder,
        policies,
      );
    }
    return (sizes, policies) => ({ ...inputsBy(0, sizes, policies), byBytes: inputsBy(1, sizes, policies) });
  }
}

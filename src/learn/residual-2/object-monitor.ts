import { clamp } from '../../base/statistics.js';
import type { Policy } from '../../cache/policy.js';
import type { MissCount } from '../../curve/exact/recording.js';
import { DEPTH_EDGES } from '../../curve/probe/depths.js';
import { ObjectDraw } from '../../curve/probe/object-draw.js';
import { ByteLruTally } from '../../curve/sampling/byte-lru-tally.js';
import { BIN_WIDTH } from '../../curve/sampling/log-histogram.js';
import type { Sample } from '../../curve/sampling/sample-size.js';
import type { AccessBatch } from '../../trace/batch.js';
import type { Effort, Inputs, Monitor, MonitorSettings } from '../architecture.js';
import { probeSettingsOf } from '../effort.js';
import { LATTICE_WIDTH, writeDistances } from '../histograms/features.js';
import { FEATURES, withProbes } from './inputs.js';

/** What the stacks may be off by, as a share of the misses, where objects leave holes. */
const STACK_SLACK = 0.004;

/** For objects the histograms of a key's past are left empty. LRU's curve by bytes and the probes take their place. */
export class ObjectMonitor implements Monitor {
  private readonly draw: ObjectDraw;
  private readonly tally: ByteLruTally;

  constructor(private readonly settings: MonitorSettings) {
    this.tally = new ByteLruTally({ policies: [], ...settings.job });
    const forProbe = probeSettingsOf(settings, () => [this.footprint(), this.draw.meanBytes]);
    this.draw = new ObjectDraw(this.tally, { ...settings, rate: undefined }, forProbe, settings.job?.usualBytes);
    if (settings.baseOnly) this.draw.probe.held.threshold = 0;
  }

  get requestedBytes(): number {
    return this.draw.objects.requestedBytes;
  }

  get followed(): Monitor['followed'] {
    return this.draw.objects;
  }

  add(batch: AccessBatch): void {
    this.draw.objects.feed(batch);
  }

  fade(factor: number): void {
    this.draw.objects.sizedBytes *= factor;
    this.tally.fade(factor);
    this.draw.probe.fade(factor);
  }

  footprint(): number {
    return this.tally.peak;
  }

  sample(): Sample {
    return this.draw.objects.extent();
  }

  close(accesses: number): ReturnType<Monitor['close']> {
    const { tally, settings } = this;
    const { probe, meanBytes } = this.draw;
    const totals: MissCount = [accesses, this.requestedBytes];
    const [footprint, curve, { keys, rate }] = [Math.round(tally.peak), tally.curve(), this.sample()];
    const samples = settings.baseOnly ? undefined : probe.samples(totals, () => DEPTH_EDGES.map(tally.tails()));
    const countedShare = accesses / (probe.seen || 1);
    const ratioBy = (measure: number) => (size: number, cache?: number) =>
      clamp(curve(size, cache).misses[measure] / (totals[measure] || 1), 0, 1);

    function inputsBy(measure: 0 | 1, sizes: readonly number[], policies: readonly Policy[], effort?: Effort): Inputs {
      const lruAt = ratioBy(measure);
      const floor = lruAt(Number.MAX_SAFE_INTEGER);
      const base = Float32Array.from(sizes, (size) => lruAt(size));
      const unit = Float32Array.from(sizes, (size) => Math.max(1e-9, lruAt(size / 8, size)));
      const slack = Float32Array.from(sizes, (size, i) => {
        const inBin = (lruAt(size * (1 - BIN_WIDTH), size) - lruAt(size * (1 + BIN_WIDTH), size)) / 2;
        const inLevels = curve(size).doubt[measure] / (totals[measure] || 1);
        return Math.max(inBin, inLevels, base[i] * (STACK_SLACK + 2 * Math.sqrt((1 - rate) / (keys || 1))));
      });
      const features = new Float32Array(samples ? sizes.length * FEATURES.length : 0);
      const inputs = { features, sizes, base, unit, slack, floor, footprint };
      if (!samples) return inputs;
      for (const [i, size] of sizes.entries()) {
        // The distances are those among the objects that fit this cache, so no other size has a say in them.
        const tail = (distance: number): number => lruAt(distance, size) - floor;
        const at = writeDistances(tail, floor, size, features, i * FEATURES.length + LATTICE_WIDTH);
        features.set([Math.sqrt(Math.min(1, size / footprint)), Math.sqrt(Math.min(1, meanBytes / size))], at);
      }
      const view = { measure, samples, settings, countedShare, lruAt, otherAt: ratioBy(1 - measure) };
      return withProbes(inputs, view, policies, effort);
    }
    return (...asked) => ({ ...inputsBy(0, ...asked), byBytes: inputsBy(1, ...asked) });
  }
}

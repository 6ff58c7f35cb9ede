import type { Policy } from '../../cache/policy.js';
import { objectDefinition } from '../../cache/registry.js';
import { type Curve, interpolate } from '../../curve/curve.js';
import type { AdmissionCase } from '../tiers/admission-advice.js';
import { type Estimate, type Measure, moved } from '../warm/long-run.js';
import type { WarmCache } from '../warm/warm-cache.js';
import type { Finding, Findings } from './evidence.js';

/** For a picture, a policy is replayed at no more sizes than this. */
const PICTURED_SIZES = 16;

/** What can be found out about a warm cache. The trace is in memory, so every policy is replayed. */
export class WarmEvidence implements Findings {
  /** Past this size the trace can tell nothing, or nothing changes. */
  readonly footprint: number;
  private readonly replays = new Map<string, number[]>();

  constructor(
    readonly cache: WarmCache,
    policies: readonly Policy[],
    private readonly measure: Measure,
  ) {
    for (const policy of cache.objects ? policies : []) objectDefinition(policy);
    const isShort = cache.isPastReach(2 * cache.footprint);
    this.footprint = Math.max(1, isShort ? cache.reach : cache.footprint, cache.ownSize ?? 0);
  }

  floor(): number {
    return this.cache.floor(this.measure);
  }

  curve(policy: Policy, sizes: readonly number[]): Curve {
    const { cache } = this;
    if (cache.isCurrent(policy)) return cache.curve(policy, 'exact', sizes);
    const all = cache.replaySizes(sizes);
    const step = Math.ceil(all.length / PICTURED_SIZES);
    const isKept = (size: number, i: number): boolean =>
      i % step === 0 || i >= all.length - 2 || this.replays.has(`${policy.label} ${size}`);
    const kept = [...new Set(all.filter(isKept))].sort((a, b) => a - b);
    const [own, current] = [policy, cache.current].map((each) => {
      const ratios = this.replayed(each, kept);
      const column = (m: number): number[] =>
        all.map((size) =>
          interpolate(
            kept,
            ratios.map((both) => both[m]),
            size,
          ),
        );
      return { missRatios: column(0), byteMissRatios: column(1) };
    });
    return cache.curve(policy, 'exact', sizes, [own, current]);
  }

  /** The current policy's miss ratio at a multiple of a size, with its band. For bytes, the band is the baseline's. */
  band(current: Policy, size: number, multiple: number): Estimate {
    const { cache, measure } = this;
    const { baseline } = cache;
    if (baseline.atMultiple && size === cache.ownSize && !baseline.fit?.isSizeFound)
      return baseline.atMultiple(multiple, measure);
    const {
      sizes,
      missRatios,
      byteMissRatios,
      lower = [],
      upper = [],
    } = this.curve(current, [Math.round(multiple * size)]);
    if (measure === 0 || !byteMissRatios) return { missRatio: missRatios[0], lower: lower[0], upper: upper[0] };
    const base = baseline.at(sizes[0], measure);
    return moved(base, byteMissRatios[0] - base.missRatio);
  }

  estimate(policy: Policy, sizes: readonly number[]): Finding[] {
    const { missRatios, byteMissRatios } = this.curve(policy, sizes);
    const ratios = this.measure === 1 && byteMissRatios ? byteMissRatios : missRatios;
    return ratios.map((missRatio) => ({ missRatio, doubt: 0, method: 'exact' }));
  }

  surest(policy: Policy, size: number): Finding {
    return this.estimate(policy, [size])[0];
  }

  admissionCase(size: number): AdmissionCase | undefined {
    const { cache } = this;
    if (!cache.canRankAt(size) || cache.baseline.fit?.fits === false) return undefined;
    return { recording: cache.recording(), size: cache.baseline.heldIn(size), shares: cache.secondHalf().counted };
  }

  private replayed(policy: Policy, sizes: readonly number[]): number[][] {
    const keyOf = (size: number): string => `${policy.label} ${size}`;
    const fresh = sizes.filter((size) => !this.replays.has(keyOf(size)));
    for (const [i, ratios] of this.cache.replayed(policy, fresh).entries()) this.replays.set(keyOf(fresh[i]), ratios);
    return sizes.map((size) => this.replays.get(keyOf(size)) as number[]);
  }
}

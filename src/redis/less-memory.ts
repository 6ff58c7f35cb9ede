import { clamp, sum, Z_90 } from '../base/statistics.js';
import type { Banded } from './outlook.js';
import type { Reuse } from './panel.js';
import type { ReadMix } from './read-mix.js';
import { retention } from './sampled-eviction.js';
import type { Watch } from './watch.js';

/** The bands allow for this much error in a size, and in the change of miss ratio, besides the counts' own noise. */
export const SIZE_SLACK = 0.08;
export const MODEL_SLACK = 0.1;

/** How the instance that holds the keys makes room. */
export interface Eviction {
  /** `maxmemory-samples`: it evicts the idlest of this many random keys. */
  readonly samples: number;
  readonly isEvicting: boolean;
  /** Whether it keeps what came first, and refuses the rest. */
  readonly isRefusing: boolean;
}

/** The share of all reads that hit now, and would miss with only this share of the evictable bytes. */
export type Loss = (share: number) => Banded;

/** The share of the sampled uses that would miss, assuming that every use resets its key's idle time. */
function panelLoss({ panel, traffic }: Watch, mix: ReadMix, { samples, isEvicting }: Eviction): Loss {
  const { counts, seconds, reads } = traffic;
  const reuses = [0, 1, 2].map((end) =>
    panel.reuses(counts.hits / seconds / mix.hitsPerUse[end === 1 ? 1 : 0], mix.readShare[end]),
  );
  const lossAt = (share: number, end: number): [value: number, variance: number] => {
    const kept = retention(share, samples, isEvicting);
    const perUse = (mix.missesPerUse[end] * seconds) / reads;
    const lost = ({ depth }: Reuse): number => perUse * (1 - kept(depth));
    return [
      sum(reuses[end].map((reuse) => lost(reuse) * reuse.perSecond)),
      sum(reuses[end].map((reuse) => lost(reuse) ** 2 * reuse.variance)),
    ];
  };
  return (share) => {
    const [value, variance] = lossAt(share, 1);
    const slack = SIZE_SLACK * Math.min(1, 2 * (1 - share));
    const noise = Z_90 * Math.sqrt(variance) + MODEL_SLACK * value;
    // A panel that saw no use at some depth still leaves room for a few.
    const unseen = 2 * (seconds / reads) * panel.grain() * Math.min(1, 1 - share);
    const blur = share < panel.unresolved() ? 0.5 : 0;
    return [
      clamp(lossAt(share * (1 + slack + blur), 0)[0] - noise, 0, value),
      value,
      Math.max(value, lossAt(share * (1 - slack - blur), 2)[0] + noise + unseen),
    ];
  };
}

/** Undefined until the panel has seen enough. */
export function lossOf(watch: Watch, mix: ReadMix, eviction: Eviction): Loss | undefined {
  const { panel, traffic, reader, instance } = watch;
  const hitRatio = 1 - traffic.missRatio;
  /** Keys that go without regard to their use take at most their share of the hits, unless they are read in a loop. */
  const fair = (share: number): number => hitRatio * clamp(1 - share, 0, 1);
  if (traffic.reads === 0) return () => [0, 0, 0];
  // LFU evicts what is used least, so it loses no more than that.
  if (!reader.hasIdleTimes) return (share) => [0, fair(share) / 2, fair(share)];
  if (panel.rounds < 1.5) return undefined;
  const byPanel = panelLoss(watch, mix, eviction);
  const [, likely, most] = mix.untouched;
  // A loop of reads that just fits can lose all its hits to a small cut. A replica's sampled keys show such a loop.
  const hidesLoop = !eviction.isEvicting && !instance.report.isReplica;
  return (share) => {
    const [lower, seen, upper] = byPanel(share);
    const bound = Math.min(hitRatio, fair(share) * (hidesLoop ? 3 : 1));
    // Where the first keys stay for good, they are a worse choice than the latest, and a better one than chance.
    if (eviction.isRefusing) {
      const value = Math.min(fair(share), (2 * seen + fair(share)) / 3);
      return [Math.min(lower, 0.8 * value), value, Math.max(upper, fair(share))];
    }
    const value = instance.report.isReplica ? seen : Math.max(seen, (likely * fair(share)) / 2);
    return [lower * (1 - most / 2), value, Math.max(value, upper + most * Math.max(0, bound - upper))];
  };
}

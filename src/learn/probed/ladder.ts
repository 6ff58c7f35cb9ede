import type { Policy } from '../../cache/policy.js';
import { parsePolicy } from '../../cache/registry.js';
import type { MissCount } from '../../curve/exact/recording.js';
import type { Miniature } from '../../curve/sampling/access-sample.js';
import { replayMiniature } from '../../curve/sampling/miniature-replay.js';

const STEPS = 40;
/** Shares of the footprint. They are squares, so that they crowd towards 0, and below 1% they halve in two steps. */
const RUNGS = [
  ...Array.from({ length: 32 }, (_, i) => 0.01 * 2 ** ((i - 32) / 2)),
  ...Array.from({ length: STEPS - 3 }, (_, i) => ((i + 4) / STEPS) ** 2),
];
const LRU = parsePolicy('lru');

/** Replays policies on a sample at a fixed ladder of sizes: only those that are asked for, at the rungs that are needed. */
export class Ladder {
  /** Rising, in the whole trace's blocks or bytes. */
  readonly sizes: readonly number[];
  readonly rate: number;
  readonly keys: number;
  private readonly miniatures: readonly number[];
  private readonly known = new Map<string, MissCount[]>();

  /** `totals` are the whole trace's counts, and `footprint` its bytes, if it has objects. */
  constructor(
    private readonly miniature: Miniature,
    private readonly totals: MissCount,
    footprint?: number,
  ) {
    this.rate = miniature.rate;
    this.keys = miniature.recording.footprint;
    this.miniatures = [...new Set(RUNGS.map((rung) => Math.ceil(rung * ((footprint ?? this.keys) || 1))))];
    this.sizes = this.miniatures.map((size) => (footprint === undefined ? size / this.rate : size));
  }

  /** The rungs on either side of a size, and how far it lies from the first to the second. */
  around(size: number): [below: number, above: number, position: number] {
    const { sizes } = this;
    let above = Math.min(1, sizes.length - 1);
    while (above < sizes.length - 1 && sizes[above] < size) above++;
    const below = Math.max(0, above - 1);
    return [below, above, Math.min(1, Math.max(0, (size - sizes[below]) / (sizes[above] - sizes[below] || 1)))];
  }

  /** By rung: the miss ratios by requests and by bytes, at least at the rungs around these sizes. */
  missRatios(sizes: readonly number[], policy: Policy = LRU): readonly MissCount[] {
    // An offline policy cannot be replayed with weights, so its probe tells nothing.
    if ('replay' in policy.definition) return this.missRatios(sizes);
    const known = this.known.get(policy.label) ?? [];
    this.known.set(policy.label, known);
    const lacking = [...new Set(sizes.flatMap((size) => this.around(size).slice(0, 2)))].filter((rung) => !known[rung]);
    const counts = replayMiniature(
      this.miniature,
      policy,
      lacking.map((rung) => this.miniatures[rung]),
    );
    for (const [i, rung] of lacking.entries())
      known[rung] = [counts[i][0] / (this.totals[0] || 1), counts[i][1] / (this.totals[1] || 1)];
    return known;
  }
}

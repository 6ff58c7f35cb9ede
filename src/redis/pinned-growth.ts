import type { Info } from './info.js';
import { bytesPerKey, evictsOnlyVolatile } from './info.js';
import type { Banded } from './outlook.js';

/** Growth counts from this many bytes, well inside a floor's reserve, and is taken to go on for this long. */
const GROWTH = 2 ** 20;
const LASTS_MS = 600_000;

/** Tells when what an instance cannot evict is growing. Memory that it does not use yet is then not spare. */
export class PinnedGrowth {
  private before: { bytes: number; keys: number } | undefined;
  private grewAt = Number.NEGATIVE_INFINITY;

  isGrowing(report: Info, [surely, , perhaps]: Banded): boolean {
    const keys = evictsOnlyVolatile(report) ? report.keys - report.keysWithTtl : 0;
    const before = this.before ?? { bytes: perhaps, keys };
    // Where the keys cannot be sized, only their number tells.
    const hasGrown = Math.max(surely - before.bytes, (keys - before.keys) * (bytesPerKey(report) ?? 0)) > GROWTH;
    if (hasGrown) this.grewAt = performance.now();
    this.before = hasGrown
      ? { bytes: perhaps, keys }
      : { bytes: Math.min(before.bytes, perhaps), keys: Math.min(before.keys, keys) };
    return performance.now() - this.grewAt < LASTS_MS;
  }
}

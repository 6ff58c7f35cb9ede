import { clamp, sum } from '../../base/statistics.js';
import { parsePolicy } from '../../cache/registry.js';
import { interpolate } from '../../curve/curve.js';
import { stackMisses } from '../../curve/exact/byte-stack.js';
import type { Measure } from '../warm/long-run.js';
import type { WarmCache } from '../warm/warm-cache.js';
import { type Pace, recordList } from './recording.js';
import type { Routing } from './routing.js';
import { type SetUp, type Tier, withTier } from './tier.js';
import { traceWorkload } from './trace-workload.js';
import { type Counts, LATE_SHARE, type Replay, type Workload } from './workload.js';

const LRU = parsePolicy('lru');
const SIZES_TO_A_DOUBLING = 8;

/** For each level, about how much it and the tiers above hold together: the size of one cache that is as slow to fill. */
export function spansOf(setUp: readonly Pick<Tier, 'size' | 'shared' | 'flow'>[], { nodes, route }: Routing): number[] {
  let span = 0;
  return setUp.map(({ size, shared, flow }) => {
    const own = route === 'hash' && !shared ? size * nodes : size;
    span = flow === 'exclusive' ? span + own : Math.max(span, own);
    return span;
  });
}

/** What one LRU cache hits, by size: in the long run, and in the same replay as the tiers get. */
class Reference {
  private readonly sizes: number[];
  private readonly replayed: number[][];
  private readonly longRun: number[][];

  constructor(
    private readonly cache: WarmCache,
    largest: number,
    asked: readonly number[],
  ) {
    const { baseline } = cache;
    const steps = Math.ceil(SIZES_TO_A_DOUBLING * Math.log2(largest)) + 1;
    const spaced = Array.from({ length: steps }, (_, i) => Math.round(2 ** (i / SIZES_TO_A_DOUBLING)));
    this.sizes = [...new Set([0, ...spaced, ...asked])].sort((a, b) => a - b);
    const recording = cache.recording();
    const held = this.sizes.map(baseline.heldIn);
    const ratios = stackMisses(recording, held).map((misses) =>
      misses.map((each, m) => each / (recording.counted[m] || 1)),
    );
    // The baseline, like a stack, takes in objects that are larger than the cache; but not from its `largest` on.
    const refusing = [...held.keys()].filter((i) => held[i] >= baseline.largest && held[i] < recording.largest);
    const refusingSizes = refusing.map((i) => held[i]);
    for (const [i, own] of cache.replayed(LRU, refusingSizes).entries()) ratios[refusing[i]] = own;
    const { counted } = cache.secondHalf();
    const measures = [0, 1] as const;
    this.replayed = measures.map((m) => ratios.map((both) => (1 - both[m]) * counted[m]));
    this.longRun = measures.map((m) => this.sizes.map((size) => 1 - baseline.at(size, m).missRatio));
  }

  /**
   * The long-run miss ratio of tiers with this span, from the share that they hit in the replay. They gain what the one
   * cache gains, or less if they hit less than it does.
   */
  missRatio(span: number, replayedHits: number, measure: Measure): number {
    const hits = replayedHits * this.cache.secondHalf().counted[measure];
    const [replayed, longRun] = [this.replayed, this.longRun].map((own) => interpolate(this.sizes, own[measure], span));
    const gain = (longRun - replayed) * (hits < replayed ? hits / replayed : 1);
    return clamp(1 - hits - gain, Math.min(this.cache.floor(measure), 1 - longRun), 1);
  }
}

/**
 * Tiers that were full when the trace began. They are replayed as a warm cache replays other policies than its own, and
 * are then moved by as much as one LRU cache differs between that replay and the long run.
 */
export function warmWorkload(
  cache: WarmCache,
  pace: Pace,
  routing: Routing,
  asked: SetUp,
  readsOnly: boolean,
): Workload {
  const { list, passes } = cache.secondHalf();
  const recorded = recordList(list);
  const replays = traceWorkload(pace, recorded, routing, asked);
  const { accesses, requestedBytes, baseline, largestOfNote: ampleSize } = cache;
  const spans = spansOf(asked, routing);
  const reference = new Reference(cache, Math.max(4 * ampleSize * routing.nodes, ...spans), spans);
  const held = (setUp: SetUp): SetUp => setUp.map((tier) => ({ ...tier, size: baseline.heldIn(tier.size) }));
  // Costs and wear are by the time that the counted accesses take, so a warm-up and reads with no outcome are left out.
  const share = Math.min(1, accesses / (readsOnly ? pace.reads : pace.accesses));
  const requestsAPass = sum(recorded.stretches.map(({ requests }) => requests)) / passes;

  function inTheLongRun(replay: Replay): Replay {
    const empty = withTier(asked.slice(0, 1), 0, { size: 0 });
    let allBytes: number | undefined;
    return (setUp) => {
      allBytes ??= replay(empty).missedBytes || 1;
      const own = held(setUp);
      const counts = replay(own);
      const ownSpans = spansOf(setUp, routing);
      const toTrace = (share * requestsAPass) / Math.max(1, counts.requests);
      let misses = accesses;
      const tiers = counts.tiers.map((tier, level) => {
        const hitSoFar = sum(counts.tiers.slice(0, level + 1).map(({ hits }) => hits)) / (counts.accesses || 1);
        const passed = Math.round(accesses * reference.missRatio(ownSpans[level], hitSoFar, 0));
        const hits = own[level].size > 0 ? Math.max(0, misses - passed) : 0;
        misses -= hits;
        const [written, overwritten] = [tier.written, tier.overwritten].map((each) => Math.round(each * toTrace));
        const isTooLarge = cache.isPastReach(spansOf([setUp[level]], routing)[0]);
        return { hits, written, overwritten, isFilled: tier.isFilled && !isTooLarge };
      });
      const byBytes = reference.missRatio(ownSpans[setUp.length - 1], 1 - counts.missedBytes / allBytes, 1);
      const missedBytes = replays.objects ? Math.round(byBytes * requestedBytes) : misses * replays.unitBytes;
      return { accesses, requests: share * pace.requests, tiers, misses, missedBytes };
    };
  }

  /** That of one cache which differs from LRU as much as the tiers do. */
  function bandOf(setUp: SetUp, { misses }: Counts): [lower: number, upper: number] {
    const used = setUp.filter(({ size }) => size > 0);
    if (used.length === 0) return [1, 1];
    const span = spansOf(setUp, routing)[setUp.length - 1];
    const missRatio = misses / accesses;
    let curve = cache.curve(LRU, 'exact', [span]);
    const { policy, admit, max } = used[used.length - 1];
    const isOneLru = used.length === 1 && routing.nodes === 1 && cache.isCurrent(policy);
    if (!isOneLru || admit > 1 || Number.isFinite(max)) {
      const gap = (missRatio - curve.missRatios[0]) / cache.secondHalf().counted[0];
      curve = cache.curve(policy, 'exact', [span], [{ missRatios: [gap, 0] }, { missRatios: [0, 0] }]);
    }
    return [Math.min(missRatio, curve.lower?.[0] ?? 0), Math.max(missRatio, curve.upper?.[0] ?? 1)];
  }

  return {
    ...replays,
    ...{ ampleSize, bandOf },
    replay: inTheLongRun(replays.replay),
    estimate: replays.estimate && inTheLongRun(replays.estimate),
    lateMissRatio(setUp) {
      // What counts is the second half of all the passes, and what is asked about is the end of the last.
      const late = replays.lateMissRatio?.(held(setUp), (2 * LATE_SHARE) / passes);
      const span = spansOf(setUp, routing)[setUp.length - 1];
      return late && reference.missRatio(span, 1 - late, 0);
    },
    causesOf(misses) {
      const incurable = Math.min(misses, cache.floor(0) * accesses);
      return [
        [incurable, baseline.fit ? 'are never cached, expired or purged' : 'have expired or been deleted'],
        [misses - incurable, 'need a larger cache than this recording can tell of'],
      ];
    },
  };
}

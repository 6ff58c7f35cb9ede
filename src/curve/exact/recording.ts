import { maximum, totalOf } from '../../base/statistics.js';
import type { Driver } from '../../cache/driver.js';
import { idOf, weightOf } from '../../trace/recorded.js';

/** Accesses kept for replay, with ids in order of first use. */
export interface Recording {
  readonly accesses: Int32Array;
  /** Distinct ids. */
  readonly footprint: number;
  /** For objects: the bytes of each access, or 0 for a delete. */
  readonly bytes?: Float64Array;
  /** For objects: whether none is ever deleted, or changes its size. */
  readonly hasFixedSizes?: boolean;
  /** In a miniature: for each id, how many objects it stands for. Its bytes are theirs together. */
  readonly scales?: Float64Array;
  /** What a miss on each access counts for, in place of all else; and for objects, a second list for missed bytes. */
  readonly weights?: readonly Float32Array[];
  /** The weight of the heaviest access. */
  readonly largest: number;
  /** A cache of this size never evicts, under a policy that does so only when full. */
  readonly ampleSize: number;
  /** What such a cache misses, and what one of size 0 does. */
  readonly unavoidable: MissCount;
  readonly counted: MissCount;
}

/** For blocks, the two are the same. */
export type MissCount = readonly [misses: number, bytes: number];

export function ofBlocks(misses: number): MissCount {
  return [misses, misses];
}

/** A recording with weights, which is only ever replayed. Nothing is known of it beforehand. */
export function weightedRecording(
  parts: Pick<Recording, 'accesses' | 'footprint' | 'bytes' | 'scales'>,
  weights: readonly Float32Array[],
): Recording {
  const totals = weights.map(totalOf);
  const counted: MissCount = [totals[0], totals[totals.length - 1]];
  return {
    ...parts,
    weights,
    largest: parts.bytes ? maximum(parts.bytes) : 1,
    ampleSize: Number.POSITIVE_INFINITY,
    unavoidable: counted,
    counted,
  };
}

/** A tuned replay of one policy on one trace. Sizes must be above 0. */
export interface Kernel {
  /** The sizes that it takes in one pass. */
  readonly lanes: number;
  /** How many replays at one size a pass costs as much as; 1 unless given. */
  readonly passCost?: number;
  misses(sizes: readonly number[]): MissCount[];
}

/** Runs recorded objects through a cache. */
export function replayObjects(
  cache: Driver,
  { accesses, bytes, scales, weights }: Pick<Recording, 'accesses' | 'bytes' | 'scales' | 'weights'>,
): MissCount {
  let misses = 0;
  let missedBytes = 0;
  for (let i = 0; i < accesses.length; i++) {
    const id = idOf(accesses[i]);
    const size = bytes ? bytes[i] : 1;
    if (size === 0) {
      cache.remove(id);
    } else if (!cache.access(id, size) && weightOf(accesses[i]) === 1) {
      misses += weights ? weights[0][i] : scales ? scales[id] : 1;
      missedBytes += weights ? weights[weights.length - 1][i] : size;
    }
  }
  return [misses, missedBytes];
}

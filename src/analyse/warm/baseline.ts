import { maximum } from '../../base/statistics.js';
import type { AccessBatch, AccessList } from '../../trace/batch.js';
import { AccessLog } from '../../trace/load.js';
import { depthsOf, UNCOUNTED } from './depths.js';
import { type Estimate, LongRun, type Measure } from './long-run.js';

/** What is known of a warm cache under one policy, from which the others are reckoned. */
export interface Baseline {
  /** That policy's label. */
  readonly current: string;
  at(size: number, measure: Measure): Estimate;
  /** For a logged cache: at a multiple of its own size. That can be known where the size itself is not. */
  atMultiple?(multiple: number, measure: Measure): Estimate;
  /** LRU's curves for requests and for bytes. These, `touched` and `list` are in the trace's own bytes or blocks. */
  readonly runs: readonly LongRun[];
  readonly touched: Float64Array;
  /** A smaller cache than this turns some objects away, which `at` does not allow for. */
  readonly largest: number;
  /** The entries that reach the cache's policy. */
  list(): AccessList & { flags: Uint8Array };
  /** How much of the trace's bytes or blocks a cache of this size holds, and the inverse. */
  heldIn(size: number): number;
  configuredFor(held: number): number;
}

/** LRU's, for any trace; undefined if no access counts. It is exact at the `asked` sizes. */
export async function warmBaseline(
  batches: AsyncIterable<AccessBatch>,
  asked: (footprint: number) => readonly number[],
): Promise<Baseline | undefined> {
  const log = new AccessLog();
  for await (const batch of batches) log.add(batch);
  const list = log.list();
  const depths = depthsOf(list);
  if (depths.depths.every((depth) => depth === UNCOUNTED)) return undefined;
  const { touched } = depths;
  const sizes = asked(touched[log.length]);
  const byRequests = new LongRun(depths, 0, sizes);
  const runs = [byRequests, list.bytes ? new LongRun(depths, 1, sizes) : byRequests];
  return {
    ...{ current: 'lru', runs, touched, list: () => list, largest: list.bytes ? maximum(list.bytes) : 1 },
    at: (size, measure) => runs[measure].at(size),
    heldIn: (size) => size,
    configuredFor: (held) => held,
  };
}

import { grown } from '../../base/memory.js';
import { lru } from '../../cache/policies/lru.js';
import { type Cache, type Policy, replay } from '../../cache/policy.js';
import { createCache } from '../../cache/registry.js';
import { type AccessBatch, countedIn, IGNORED } from '../../trace/batch.js';
import { checkHeld } from '../../trace/load.js';
import { uncounted } from '../../trace/recorded.js';
import type { Job } from '../estimator.js';
import { KeySample, type SampleReader } from '../sampling/key-sample.js';
import { Keeps } from './key-stack.js';
import { LruTally } from './lru-tally.js';
import { ofBlocks, type Recording } from './recording.js';
import { replayMisses, replayOnThreads } from './replay.js';

interface RunningCache {
  readonly cache: Cache;
  misses: number;
}

/**
 * The exact misses of whatever accesses it is given. LRU's come from stack distances, as the accesses stream by.
 * For other policies the accesses are recorded and then replayed: in a continuous job, through caches that live on.
 */
export class ExactMisses implements SampleReader {
  /** The first uses that are counted, less what has faded. */
  coldMisses = 0;
  private readonly keys: KeySample;
  private readonly lruTally: LruTally | undefined;
  private readonly replayed: readonly Policy[];
  private readonly running: Map<number, RunningCache>[] | undefined;
  private recorded = new Int32Array(0);
  private length = 0;
  private distinct = 0;
  private counted = 0;

  constructor(private readonly job: Job) {
    this.replayed = job.policies.filter((policy) => policy.definition !== lru);
    this.lruTally = this.replayed.length < job.policies.length ? new LruTally() : undefined;
    this.keys = new KeySample({}, this.lruTally ? Keeps.distances : Keeps.ids);
    const start = (policy: Policy): Map<number, RunningCache> =>
      new Map(job.sizes?.map((size) => [size, { cache: createCache(policy, size), misses: 0 }]));
    this.running = job.continuous ? this.replayed.map(start) : undefined;
  }

  footprint(): number {
    return this.distinct;
  }

  add(batch: AccessBatch): void {
    this.keys.feed(batch, this);
  }

  take(count: number): void {
    const { flags, stack } = this.keys;
    const { ids, size } = stack;
    const counted = countedIn({ flags, length: count });
    const allCount = counted === count;
    this.counted += counted;
    this.lruTally?.take(this.keys, count, allCount);
    if (allCount) this.coldMisses += size - this.distinct;
    for (let i = 0, fresh = this.distinct; !allCount && fresh < size; i++) {
      if (ids[i] !== fresh) continue;
      fresh++;
      if (!(flags[i] & IGNORED)) this.coldMisses++;
    }
    this.distinct = size;
    if (this.replayed.length === 0) return;
    checkHeld(this.length + count);
    this.recorded = grown(this.recorded, this.length + count);
    this.recorded.set(ids.subarray(0, count), this.length);
    for (let i = 0; !allCount && i < count; i++)
      if (flags[i] & IGNORED) this.recorded[this.length + i] = uncounted(ids[i]);
    this.length += count;
  }

  fade(factor: number): void {
    this.coldMisses *= factor;
    this.lruTally?.fade(factor);
    for (const running of this.catchUp()) running.misses *= factor;
  }

  /** For each policy of the job, the misses at each size. */
  missesAt(sizes: readonly number[]): number[][] {
    this.catchUp();
    const others =
      this.running?.map((caches) => sizes.map((size) => (caches.get(size) as RunningCache).misses)) ??
      this.replayed.map((policy) => replayMisses(this.recording(), policy, sizes).map(([misses]) => misses));
    return this.withLru(others, sizes);
  }

  async missesOnThreads(sizes: readonly number[], threads: number): Promise<number[][]> {
    if (this.running) return this.missesAt(sizes);
    const counts = await replayOnThreads(this.recording(), this.replayed, sizes, threads);
    return this.withLru(
      counts.map((own) => own.map(([misses]) => misses)),
      sizes,
    );
  }

  /** Empty, if the job has no policy but LRU. */
  recording(): Recording {
    return {
      accesses: this.recorded.subarray(0, this.length),
      footprint: this.distinct,
      largest: 1,
      ampleSize: this.distinct,
      unavoidable: ofBlocks(this.coldMisses),
      counted: ofBlocks(this.counted),
    };
  }

  private withLru(others: number[][], sizes: readonly number[]): number[][] {
    const lruMisses = this.lruTally?.missesAt(sizes) as number[];
    return this.job.policies.map((policy) => others[this.replayed.indexOf(policy)] ?? lruMisses);
  }

  /** Runs what has been recorded through the living caches, and returns them. */
  private catchUp(): RunningCache[] {
    if (!this.running) return [];
    const caches = this.running.flatMap((bySize) => [...bySize.values()]);
    for (const running of caches) running.misses += replay(running.cache, this.recorded.subarray(0, this.length));
    this.length = 0;
    return caches;
  }
}

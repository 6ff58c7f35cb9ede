import { grown } from '../../base/memory.js';
import type { Driver } from '../../cache/driver.js';
import { createDriver, objectDefinition } from '../../cache/registry.js';
import { IGNORED } from '../../trace/batch.js';
import { checkHeld } from '../../trace/load.js';
import { LiveBytes } from '../../trace/objects/live-bytes.js';
import { uncounted, weightOf } from '../../trace/recorded.js';
import type { Job } from '../estimator.js';
import { type MissCount, type Recording, replayObjects } from './recording.js';
import { replayMisses, replayOnThreads } from './replay.js';

interface RunningCache {
  readonly cache: Driver;
  readonly count: [misses: number, bytes: number];
}

/** Records the accesses to objects, and finds their exact misses. In a continuous job, its caches live on. */
export class ObjectLog {
  readonly live = new LiveBytes();
  footprint = 0;
  private accesses = new Int32Array(0);
  private bytes = new Float64Array(0);
  private length = 0;
  private largest = 0;
  private hasFixedSizes = true;
  private readonly unavoidable: [number, number] = [0, 0];
  private readonly counted: [number, number] = [0, 0];
  private readonly running: Map<number, RunningCache>[] | undefined;

  constructor(private readonly job: Job) {
    for (const policy of job.policies) objectDefinition(policy);
    this.running = job.continuous
      ? job.policies.map(
          (policy) => new Map(job.sizes?.map((size) => [size, { cache: createDriver(policy, size), count: [0, 0] }])),
        )
      : undefined;
  }

  remove(id: number): void {
    this.use(id, 0, IGNORED);
  }

  /** 0 bytes is a delete. */
  use(id: number, bytes: number, flags: number): void {
    const access = flags & IGNORED ? uncounted(id) : id;
    const before = this.live.sizeOf(id);
    if (before !== bytes) this.live.set(id, bytes);
    if (before === 0) {
      if (bytes === 0) return;
      this.count(this.unavoidable, access, bytes);
    } else if (before !== bytes) this.hasFixedSizes = false;
    if (bytes > 0) this.count(this.counted, access, bytes);
    if (this.length === this.accesses.length) this.reserve(1);
    this.accesses[this.length] = access;
    this.bytes[this.length++] = bytes;
    if (id >= this.footprint) this.footprint = id + 1;
    if (bytes > this.largest) this.largest = bytes;
  }

  /** `use` for a batch that is numbered. Returns the bytes of the accesses that count. */
  useAll(ids: Int32Array, bytes: Float64Array, flags: Uint8Array, count: number): number {
    const { live } = this;
    this.reserve(count);
    const { accesses, bytes: recorded } = this;
    let [requested, repeats, repeatedBytes] = [0, 0, 0];
    live.prefetch(ids, count);
    for (let i = 0; i < count; i++) {
      const size = bytes[i];
      // Most accesses count, and are to a living object at the size that it had.
      if (!(flags[i] & IGNORED) && size === live.sizeOf(ids[i]) && size > 0) {
        accesses[this.length] = ids[i];
        recorded[this.length++] = size;
        repeats++;
        repeatedBytes += size;
      } else {
        this.use(ids[i], size, flags[i]);
        if (!(flags[i] & IGNORED)) requested += size;
      }
    }
    this.counted[0] += repeats;
    this.counted[1] += repeatedBytes;
    return requested + repeatedBytes;
  }

  /** In a continuous job, only the accesses that its caches have yet to see. */
  recording(): Recording & { bytes: Float64Array } {
    const { footprint, largest, hasFixedSizes, unavoidable, counted } = this;
    const [accesses, bytes] = [this.accesses.subarray(0, this.length), this.bytes.subarray(0, this.length)];
    return { accesses, bytes, hasFixedSizes, footprint, largest, ampleSize: this.live.peak, unavoidable, counted };
  }

  fade(factor: number): void {
    for (const count of [this.unavoidable, this.counted, ...this.catchUp()]) {
      count[0] *= factor;
      count[1] *= factor;
    }
  }

  missesAt(sizes: readonly number[]): MissCount[][] {
    if (!this.running) return this.job.policies.map((policy) => replayMisses(this.recording(), policy, sizes));
    this.catchUp();
    return this.running.map((caches) => sizes.map((size) => [...(caches.get(size) as RunningCache).count]));
  }

  async missesOnThreads(sizes: readonly number[], threads: number): Promise<MissCount[][]> {
    return this.running ? this.missesAt(sizes) : replayOnThreads(this.recording(), this.job.policies, sizes, threads);
  }

  private reserve(more: number): void {
    checkHeld(this.length + more);
    this.accesses = grown(this.accesses, this.length + more);
    this.bytes = grown(this.bytes, this.length + more);
  }

  private count(total: [number, number], access: number, bytes: number): void {
    if (weightOf(access) === 0) return;
    total[0]++;
    total[1] += bytes;
  }

  /** Runs what has been recorded through the living caches, and returns their counts. */
  private catchUp(): [number, number][] {
    const caches = this.running?.flatMap((bySize) => [...bySize.values()]) ?? [];
    for (const { cache, count } of caches) {
      const [misses, missedBytes] = replayObjects(cache, this.recording());
      count[0] += misses;
      count[1] += missedBytes;
    }
    if (this.running) this.length = 0;
    return caches.map(({ count }) => count);
  }
}

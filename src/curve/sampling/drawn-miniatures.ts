import { checkInteger } from '../../base/errors.js';
import { maximum } from '../../base/statistics.js';
import type { Policy } from '../../cache/policy.js';
import { parsePolicy } from '../../cache/registry.js';
import type { AccessBatch } from '../../trace/batch.js';
import type { Job, MethodOptions } from '../estimator.js';
import { Keeps } from '../exact/key-stack.js';
import { LruTally } from '../exact/lru-tally.js';
import { ofBlocks } from '../exact/recording.js';
import type { Miniature } from './access-sample.js';
import { DEPTH_EDGES } from './access-sample.js';
import { BlockDraw } from './block-draw.js';
import { checkRate, KeySample } from './key-sample.js';
import { replayMiniature } from './miniature-replay.js';
import { DEFAULT_MIN_MINIATURE, DEFAULT_MINIATURE_RATE, miniatureOf, miniatureRate } from './miniatures.js';
import type { Sample } from './sample-size.js';
import { thinnest } from './sample-size.js';

/** LRU's exact misses, and each policy's distance from them in a sample that is drawn and weighted by the same pass. */
export class DrawnMiniatures {
  private readonly keys = new KeySample({}, Keeps.distances);
  private readonly tally = new LruTally();
  private readonly draw: BlockDraw;
  private readonly policies: readonly Policy[];
  private readonly rateFor: (size: number) => number;
  private readonly byRate = new Map<number, Miniature>();
  /** The footprint from which the least size was last worked out. */
  private plannedFor = 0;

  constructor(
    private readonly job: Job,
    options: MethodOptions,
  ) {
    const rate = checkRate(options.rate ?? DEFAULT_MINIATURE_RATE);
    const least = checkInteger('--min-miniature', options.minMiniature ?? DEFAULT_MIN_MINIATURE, 0);
    this.rateFor = (size) => miniatureRate(rate, size, least);
    this.draw = new BlockDraw(this.keys, options.seed);
    this.policies = [parsePolicy('lru'), ...job.policies];
    if (job.sizes) this.expect(job.sizes);
  }

  add(batch: AccessBatch): void {
    const take = (count: number): void => {
      this.tally.take(this.keys, count);
      this.draw.take(count);
    };
    this.keys.feed(batch, { take });
    this.byRate.clear();
    if (this.job.sizes || !this.job.sizesFor || this.footprint() <= 1.1 * this.plannedFor) return;
    this.plannedFor = this.footprint();
    this.expect(this.job.sizesFor(this.plannedFor));
  }

  footprint(): number {
    return this.keys.footprint();
  }

  sample(sizes: readonly number[]): Sample | undefined {
    const used = sizes.filter((size) => size < this.footprint()).map((size) => this.miniatureFor(size));
    return thinnest(used.map(({ rate, recording }) => ({ rate, keys: recording.footprint })));
  }

  missesAt(sizes: readonly number[]): number[][] {
    const [cold, ...lru] = this.tally.missesAt([Number.POSITIVE_INFINITY, ...sizes]);
    const misses = this.job.policies.map(() => [...lru]);
    for (const miniature of new Set(sizes.map((size) => this.miniatureFor(size)))) {
      const own = [...sizes.keys()].filter((i) => sizes[i] > 0 && this.miniatureFor(sizes[i]) === miniature);
      const scaled = own.map((i) => miniatureOf(sizes[i], miniature.rate));
      const [sampledLru, ...sampled] = this.policies.map((policy) => replayMiniature(miniature, policy, scaled));
      for (const [p, { definition }] of this.job.policies.entries()) {
        for (const [k, i] of own.entries()) {
          const isAmple = sizes[i] >= this.footprint() && definition.evictsOnlyWhenFull;
          misses[p][i] = isAmple ? cold : Math.max(cold, lru[i] - sampledLru[k][0] + sampled[p][k][0]);
        }
      }
    }
    return misses;
  }

  /** Keeps only as many keys as the least of these sizes needs. */
  private expect(sizes: readonly number[]): void {
    const { accesses } = this.draw;
    const threshold = maximum(sizes.map(this.rateFor));
    if (threshold >= accesses.threshold) return;
    accesses.threshold = threshold;
    accesses.sift();
  }

  private miniatureFor(size: number): Miniature {
    const rate = Math.min(this.draw.accesses.threshold, this.rateFor(size));
    let miniature = this.byRate.get(rate);
    if (!miniature) {
      const misses = this.tally.missesAt(DEPTH_EDGES);
      miniature = this.draw.accesses.miniature((edge) => ofBlocks(misses[DEPTH_EDGES.indexOf(edge)]), rate);
      this.byRate.set(rate, miniature);
    }
    return miniature;
  }
}

import { lru } from '../../cache/policies/lru.js';
import { parsePolicy } from '../../cache/registry.js';
import type { AccessBatch } from '../../trace/batch.js';
import type { Curve } from '../curve.js';
import type { Job, Method, MethodOptions } from '../estimator.js';
import { Keeps } from '../exact/key-stack.js';
import { LruTally } from '../exact/lru-tally.js';
import { ObjectLog } from '../exact/object-log.js';
import { type MissCount, ofBlocks, type Recording } from '../exact/recording.js';
import { BlockDraw } from '../probe/block-draw.js';
import { DEPTH_EDGES } from '../probe/depths.js';
import { ObjectDraw } from '../probe/object-draw.js';
import type { Samples } from '../probe/probe.js';
import { DEFAULT_MINIATURE_RATE, miniatureRates, probeSettings, type RateFor } from '../probe/rates.js';
import { KeySample } from '../sampling/key-sample.js';
import { type Sample, thinnest } from '../sampling/sample-size.js';
import { CountingEstimator } from './counting-estimator.js';
import { ObjectEstimator } from './object-estimator.js';

const LRU = parsePolicy('lru');

/** What is known exactly of the whole trace. Without LRU's misses, the miniatures stand alone. */
interface Anchor extends Pick<Recording, 'ampleSize' | 'unavoidable' | 'counted'> {
  readonly lru?: readonly MissCount[];
}

/**
 * LRU's exact misses, plus the difference between each policy and LRU in miniature. Both miniatures see the same
 * sample, so most of its error cancels.
 */
function anchoredMisses(
  { policies }: Job,
  sizes: readonly number[],
  samples: Samples,
  rateFor: RateFor,
  anchor: Anchor,
): MissCount[][] {
  const miniatures = sizes.map((size) => samples.at(rateFor(size / samples.meanBytes)));
  return policies.map((policy) => {
    if (anchor.lru && policy.definition === lru) return [...anchor.lru];
    const misses = sizes.map(() => anchor.unavoidable);
    const open = [...sizes.keys()].filter((i) => sizes[i] < anchor.ampleSize || !policy.definition.evictsOnlyWhenFull);
    for (const miniature of new Set(miniatures)) {
      const own = open.filter((i) => miniatures[i] === miniature);
      const shrunk = own.map((i) => miniature.shrunk(sizes[i]));
      const [sampled, sampledLru] = [miniature.misses(policy, shrunk), anchor.lru && miniature.misses(LRU, shrunk)];
      for (const [k, i] of own.entries()) {
        const by = (measure: 0 | 1): number => {
          const gap = sampled[k][measure] - (sampledLru?.[k][measure] ?? 0);
          // In a loop the samples may be from an earlier window, which counted more or less.
          const grown = anchor.counted[measure] / (samples.counted[measure] || 1);
          return Math.max(anchor.unavoidable[measure], (anchor.lru?.[i][measure] ?? 0) + grown * gap);
        };
        misses[i] = [by(0), by(1)];
      }
    }
    return misses;
  });
}

function thinnestAt(sizes: readonly number[], most: number, samples: Samples, rateFor: RateFor): Sample | undefined {
  const probed = sizes.filter((size) => size > 0 && size < most);
  return thinnest(probed.map((size) => samples.at(rateFor(size / samples.meanBytes))));
}

class AnchoredBlocks extends CountingEstimator {
  private readonly keys = new KeySample({}, Keeps.distances);
  private readonly tally = new LruTally();
  private readonly draw: BlockDraw;
  private readonly rateFor: RateFor;

  constructor(job: Job, options: MethodOptions) {
    super(job, 'anchored');
    this.rateFor = miniatureRates(options);
    this.draw = new BlockDraw(
      this.keys,
      probeSettings(job, options, this.rateFor, () => [this.footprint(), 1]),
    );
  }

  footprint(): number {
    return this.keys.footprint();
  }

  take(count: number): void {
    this.tally.take(this.keys, count);
    this.draw.take(count);
  }

  sample(sizes: readonly number[]): Sample | undefined {
    return thinnestAt(sizes, this.footprint(), this.samples(), this.rateFor);
  }

  estimate(sizes: readonly number[]): Curve[] {
    const [unavoidable, ...lru] = this.tally.missesAt([Number.POSITIVE_INFINITY, ...sizes]).map(ofBlocks);
    const anchor = { lru, unavoidable, ampleSize: this.footprint(), counted: ofBlocks(this.accesses) };
    const misses = anchoredMisses(this.job, sizes, this.samples(), this.rateFor, anchor);
    return this.curves(
      sizes,
      misses.map((own) => own.map(([count]) => count)),
    );
  }

  protected observe(batch: AccessBatch): void {
    this.keys.feed(batch, this);
  }

  protected fadeCounts(factor: number): void {
    this.tally.fade(factor);
    this.draw.probe.fade(factor);
  }

  private samples(): Samples {
    return this.draw.probe.samples(ofBlocks(this.accesses), () => this.tally.missesAt(DEPTH_EDGES).map(ofBlocks));
  }
}

/** `anchored` for objects; and `minisim`, which is the same without LRU's curve. */
export class ProbedObjects extends ObjectEstimator {
  private readonly whole: ObjectLog;
  private readonly draw: ObjectDraw;
  private readonly rateFor: RateFor;

  constructor(job: Job, method: 'anchored' | 'minisim', options: MethodOptions) {
    const whole = new ObjectLog({ ...job, policies: method === 'anchored' ? [LRU] : [] });
    const rateFor = miniatureRates(options);
    const settings = probeSettings(job, options, rateFor, () => [whole.live.peak, draw.meanBytes]);
    const draw: ObjectDraw = new ObjectDraw(whole, {}, settings, job.usualBytes);
    super(job, method, draw.objects);
    [this.whole, this.draw, this.rateFor] = [whole, draw, rateFor];
  }

  footprint(): number {
    return this.whole.live.peak;
  }

  sample(sizes: readonly number[]): Sample | undefined {
    return thinnestAt(sizes, this.footprint(), this.samples(), this.rateFor);
  }

  estimate(sizes: readonly number[]): Curve[] {
    const anchor = { lru: this.whole.missesAt(sizes)[0], ...this.whole.recording() };
    return this.objectCurves(sizes, anchoredMisses(this.job, sizes, this.samples(), this.rateFor, anchor));
  }

  protected fadeCounts(factor: number): void {
    this.whole.fade(factor);
    this.draw.probe.fade(factor);
  }

  private samples(): Samples {
    return this.draw.probe.samples([...this.whole.recording().counted]);
  }
}

export const anchored: Method = {
  name: 'anchored',
  description: `any policy: exact LRU, corrected by miniatures (--rate ${DEFAULT_MINIATURE_RATE})`,
  replays: true,
  reads: ['rate', 'minMiniature'],
  prepare: (options) => (job) => new AnchoredBlocks(job, options),
  prepareObjects: (options) => (job) => new ProbedObjects(job, 'anchored', options),
};

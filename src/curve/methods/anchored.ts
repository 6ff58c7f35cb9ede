import { lru } from '../../cache/policies/lru.js';
import type { Policy } from '../../cache/policy.js';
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
import type { Miniature } from '../probe/miniature.js';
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

/** A miniature whose LRU is off by more than this has a cliff in the wrong place, and its errors do not cancel. */
const MOST_LRU_ERROR = 0.05;
const GROWTH = 4;

/** LRU's exact misses, plus the difference between each policy and LRU in miniature. Most of the sample's error cancels. */
class Anchoring {
  readonly rateFor: RateFor;
  private readonly canGrow: boolean;
  /** The sizes of the last estimate at which the miniature's LRU stayed far from the exact one. */
  private astray: number[] = [];

  constructor(
    private readonly job: Job,
    options: MethodOptions,
  ) {
    this.rateFor = miniatureRates(options);
    this.canGrow = options.rate === undefined;
  }

  sample(sizes: readonly number[], footprint: number, samples: Samples): Sample | undefined {
    const probed = sizes.filter((size) => size > 0 && size < footprint);
    const sample = thinnest(probed.map((size) => samples.at(this.rateFor(size / samples.meanBytes))));
    return sample && { keys: sample.keys, rate: sample.rate, astrayAt: this.astray[0] };
  }

  misses(sizes: readonly number[], samples: Samples, anchor: Anchor): MissCount[][] {
    const miniatures = this.miniatures(sizes, samples, anchor);
    return this.job.policies.map((policy) => {
      if (anchor.lru && policy.definition === lru) return [...anchor.lru];
      const misses = sizes.map(() => anchor.unavoidable);
      const open = [...sizes.keys()].filter(
        (i) => sizes[i] < anchor.ampleSize || !policy.definition.evictsOnlyWhenFull,
      );
      const [own, ofLru] = [policy, anchor.lru && LRU].map((each) => each && replayed(each, open, sizes, miniatures));
      for (const i of open) {
        const by = (measure: 0 | 1): number => {
          const gap = (own?.[i][measure] ?? 0) - (ofLru?.[i][measure] ?? 0);
          // In a loop the samples may be from an earlier window, which counted more or less.
          const grown = anchor.counted[measure] / (samples.counted[measure] || 1);
          return Math.max(anchor.unavoidable[measure], (anchor.lru?.[i][measure] ?? 0) + grown * gap);
        };
        misses[i] = [by(0), by(1)];
      }
      return misses;
    });
  }

  /** One for each size. Unless the user fixed the rate, it is larger where a small one gets LRU wrong. */
  private miniatures(
    sizes: readonly number[],
    samples: Samples,
    { lru: exact, ampleSize, counted }: Anchor,
  ): Miniature[] {
    const miniatures = sizes.map((size) => samples.at(this.rateFor(size / samples.meanBytes)));
    if (!exact || this.job.continuous || this.job.policies.every(({ definition }) => definition === lru))
      return miniatures;
    for (let astray = [...sizes.keys()].filter((i) => sizes[i] > 0 && sizes[i] < ampleSize); ; ) {
      const sampled = replayed(LRU, astray, sizes, miniatures);
      astray = astray.filter((i) => Math.abs(sampled[i][0] - exact[i][0]) > MOST_LRU_ERROR * counted[0]);
      this.astray = astray.map((i) => sizes[i]);
      const growing = astray.filter((i) => this.canGrow && miniatures[i].rate < samples.most);
      if (growing.length === 0) return miniatures;
      for (const i of growing) miniatures[i] = samples.at(GROWTH * miniatures[i].rate);
    }
  }
}

/** A policy's misses at some of the sizes, by position. The sizes that share a miniature are replayed together. */
function replayed(policy: Policy, points: number[], sizes: readonly number[], miniatures: Miniature[]): MissCount[] {
  const misses: MissCount[] = [];
  for (const miniature of new Set(points.map((i) => miniatures[i]))) {
    const own = points.filter((i) => miniatures[i] === miniature);
    const shrunk = own.map((i) => miniature.shrunk(sizes[i]));
    for (const [k, count] of miniature.misses(policy, shrunk).entries()) misses[own[k]] = count;
  }
  return misses;
}

class AnchoredBlocks extends CountingEstimator {
  private readonly keys = new KeySample({}, Keeps.distances);
  private readonly tally = new LruTally();
  private readonly draw: BlockDraw;
  private readonly anchoring: Anchoring;

  constructor(job: Job, options: MethodOptions) {
    super(job, 'anchored');
    this.anchoring = new Anchoring(job, options);
    const settings = probeSettings(job, options, this.anchoring.rateFor, () => [this.footprint(), 1]);
    this.draw = new BlockDraw(this.keys, settings);
  }

  footprint(): number {
    return this.keys.footprint();
  }

  take(count: number): void {
    this.tally.take(this.keys, count);
    this.draw.take(count);
  }

  sample(sizes: readonly number[]): Sample | undefined {
    return this.anchoring.sample(sizes, this.footprint(), this.samples());
  }

  estimate(sizes: readonly number[]): Curve[] {
    const [unavoidable, ...lru] = this.tally.missesAt([Number.POSITIVE_INFINITY, ...sizes]).map(ofBlocks);
    const anchor = { lru, unavoidable, ampleSize: this.footprint(), counted: ofBlocks(this.accesses) };
    const misses = this.anchoring.misses(sizes, this.samples(), anchor).map((own) => own.map(([count]) => count));
    return this.curves(sizes, misses);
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
  private readonly anchoring: Anchoring;

  constructor(job: Job, method: 'anchored' | 'minisim', options: MethodOptions) {
    const whole = new ObjectLog({ ...job, policies: method === 'anchored' ? [LRU] : [] });
    const anchoring = new Anchoring(job, options);
    const settings = probeSettings(job, options, anchoring.rateFor, () => [whole.live.peak, draw.meanBytes]);
    const draw: ObjectDraw = new ObjectDraw(whole, {}, settings, job.usualBytes);
    super(job, method, draw.objects);
    [this.whole, this.draw, this.anchoring] = [whole, draw, anchoring];
  }

  footprint(): number {
    return this.whole.live.peak;
  }

  sample(sizes: readonly number[]): Sample | undefined {
    return this.anchoring.sample(sizes, this.footprint(), this.samples());
  }

  estimate(sizes: readonly number[]): Curve[] {
    const anchor = { lru: this.whole.missesAt(sizes)[0], ...this.whole.recording() };
    return this.objectCurves(sizes, this.anchoring.misses(sizes, this.samples(), anchor));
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

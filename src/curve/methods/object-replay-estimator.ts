import { threadCount } from '../../base/pool.js';
import { parsePolicy } from '../../cache/registry.js';
import type { AccessBatch } from '../../trace/batch.js';
import { countedIn, IGNORED } from '../../trace/batch.js';
import { uncounted } from '../../trace/recorded.js';
import type { Curve } from '../curve.js';
import type { Job, MethodOptions } from '../estimator.js';
import { ObjectLog } from '../exact/object-log.js';
import type { MissCount, Recording } from '../exact/recording.js';
import { ObjectMiniatures } from '../sampling/object-miniatures.js';
import type { ObjectReader } from '../sampling/object-sample.js';
import { ObjectSample } from '../sampling/object-sample.js';
import type { Sample } from '../sampling/sample-size.js';
import { ObjectEstimator } from './object-estimator.js';

/** `exact`, `minisim` and `anchored`, for objects. All three record the trace, and differ in what they replay. */
export class ObjectReplayEstimator extends ObjectEstimator {
  private readonly whole: ObjectLog;
  private readonly miniatures: ObjectMiniatures | undefined;
  private readonly threads: number;
  private numbered = 0;

  constructor(job: Job, method: 'exact' | 'minisim' | 'anchored', options: MethodOptions) {
    const anchors = method === 'anchored' ? [parsePolicy('lru')] : [];
    const whole = new ObjectLog({ ...job, policies: method === 'exact' ? job.policies : anchors });
    const reader: ObjectReader = {
      use: (id, bytes, flags) => whole.add(flags & IGNORED ? uncounted(id) : id, bytes),
      remove: (id) => whole.add(uncounted(id), 0),
    };
    super(job, method, new ObjectSample({}, reader));
    this.whole = whole;
    this.threads = threadCount(options.threads);
    if (method !== 'exact')
      this.miniatures = new ObjectMiniatures({ ...job, policies: [...job.policies, ...anchors] }, options, whole);
  }

  override add(batch: AccessBatch): void {
    const { ids, flags, bytes, length } = batch;
    // A trace that is followed from its start has been numbered already.
    if (!ids || !bytes || batch.position !== this.numbered) {
      super.add(batch);
      return;
    }
    this.numbered += length;
    this.accesses += countedIn(batch);
    let requested = 0;
    for (let i = 0; i < length; i++) {
      this.whole.add(flags[i] & IGNORED ? uncounted(ids[i]) : ids[i], bytes[i]);
      if (!(flags[i] & IGNORED)) requested += bytes[i];
    }
    this.objects.sizedBytes += requested;
  }

  recording(): Recording {
    return this.whole.recording();
  }

  footprint(): number {
    return this.whole.live.peak;
  }

  sample(sizes: readonly number[]): Sample | undefined {
    return this.miniatures?.sample(sizes.filter((size) => size > 0 && size < this.footprint()));
  }

  estimate(sizes: readonly number[]): Curve[] {
    const replays = this.replaysFor(sizes);
    return this.combined(
      sizes,
      replays,
      replays.map(([log, own]) => log.missesAt(own)),
    );
  }

  async estimateAsync(sizes: readonly number[]): Promise<Curve[]> {
    const replays = this.replaysFor(sizes);
    const counts: MissCount[][][] = [];
    for (const [log, own] of replays) counts.push(await log.missesOnThreads(own, this.threads));
    return this.combined(sizes, replays, counts);
  }

  protected fadeCounts(factor: number): void {
    for (const [log] of this.replaysFor(this.job.sizes ?? [])) log.fade(factor);
  }

  /** The whole trace comes last, since in a loop it forgets the accesses that the miniatures draw on. */
  private replaysFor(sizes: readonly number[]): [ObjectLog, readonly number[]][] {
    return [...(this.miniatures?.prepare(sizes) ?? []), [this.whole, sizes]];
  }

  private combined(
    sizes: readonly number[],
    replays: [ObjectLog, readonly number[]][],
    counts: MissCount[][][],
  ): Curve[] {
    const whole = counts[counts.length - 1];
    if (!this.miniatures) {
      return this.curves(sizes, whole).map((curve, p) => ({
        ...curve,
        misses: whole[p].map(([misses]) => misses),
        missedBytes: whole[p].map(([, bytes]) => bytes),
      }));
    }
    const { unavoidable, ampleSize } = this.whole.recording();
    const estimates = this.job.policies.map(({ definition }, p) =>
      sizes.map((size, i): MissCount => {
        const level = replays.findIndex(([, own]) => own.includes(size));
        if (level === replays.length - 1 || (size >= ampleSize && definition.evictsOnlyWhenFull)) return unavoidable;
        const sampled = counts[level].map((own) => own[replays[level][1].indexOf(size)]);
        const [misses, bytes] = [0, 1].map((measure) => {
          const correction = whole.length > 0 ? whole[0][i][measure] - sampled[sampled.length - 1][measure] : 0;
          return Math.max(unavoidable[measure], sampled[p][measure] + correction);
        });
        return [misses, bytes];
      }),
    );
    return this.curves(sizes, estimates);
  }
}

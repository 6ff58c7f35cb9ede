import { grown, renumberRows } from '../../base/memory.js';
import { IGNORED } from '../../trace/batch.js';
import type { Job } from '../estimator.js';
import { AccessSample } from './access-sample.js';
import { ByteLruTally } from './byte-lru-tally.js';
import type { SampleSettings } from './key-sample.js';
import type { ObjectReader } from './object-sample.js';
import { ObjectSample } from './object-sample.js';
import { LOT_RANGE, lotOf } from './serial-lots.js';

/** For each object: its need, its importance (0 until it is first seen), and its size if it is alive. */
const ROW = 3;

/**
 * Follows objects through LRU's stacks, and draws some of them. Half of an object's chance is the same for all, and half
 * goes by its first size. Objects of a like size take their lots in order of appearance.
 */
export class ObjectDraw implements ObjectReader {
  readonly objects: ObjectSample;
  readonly tally: ByteLruTally;
  readonly accesses: AccessSample;
  /** The accesses of the whole trace so far; an estimate, where it is sampled. */
  seen = 0;
  meanBytes = 0;
  private count = 0;
  private rows = new Float64Array(0);
  private readonly serials = Int32Array.from({ length: 64 }, (_, octave) => 1009 * octave);

  constructor(job: Job, settings: SampleSettings) {
    this.tally = new ByteLruTally(job);
    this.objects = new ObjectSample(settings, this, job.usualBytes);
    // No importance is below a half, so this takes every object.
    this.accesses = new AccessSample(this.objects, 2);
  }

  use(id: number, bytes: number, flags: number, scale: number, scaleBefore: number): void {
    const at = ROW * id;
    if (at >= this.rows.length) this.rows = grown(this.rows, at + ROW);
    const { rows } = this;
    if (rows[at + 1] === 0) {
      this.meanBytes += (bytes - this.meanBytes) / ++this.count;
      rows[at + 1] = (1 + bytes / this.meanBytes) / 2;
      rows[at] = Math.fround(lotOf(++this.serials[Math.floor(Math.log2(bytes))]) / LOT_RANGE / rows[at + 1]);
    }
    if (scale === 0) {
      this.noteEnd(id);
    } else {
      rows[at + 2] = bytes;
      if (rows[at] < this.accesses.threshold) this.note(id, bytes, this.tally.depthOf(id) - 1, flags & IGNORED ? 0 : 1);
    }
    this.seen += scale;
    this.tally.use(id, bytes, flags, scale, scaleBefore);
  }

  remove(id: number): void {
    this.noteEnd(id);
    this.tally.remove(id);
  }

  depthOf(id: number): number {
    return this.tally.depthOf(id);
  }

  renumber(newIds: Int32Array, weights: Float64Array): void {
    this.rows = grown(this.rows, ROW * newIds.length);
    renumberRows(this.rows, ROW, newIds);
    this.tally.renumber(newIds, weights);
    this.accesses.sift();
  }

  private noteEnd(id: number): void {
    const bytes = this.rows[ROW * id + 2];
    if (bytes > 0 && this.rows[ROW * id] < this.accesses.threshold) this.note(id, -bytes, 0, 0);
    this.rows[ROW * id + 2] = 0;
  }

  private note(id: number, bytes: number, depth: number, weight: number): void {
    const { keys } = this.objects.table;
    this.accesses.push(keys[2 * id], keys[2 * id + 1], this.rows[ROW * id], depth, weight);
    this.accesses.describe(bytes, this.rows[ROW * id + 1]);
  }
}

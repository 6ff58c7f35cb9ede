import { grown, renumberRows } from '../../base/memory.js';
import { IGNORED } from '../../trace/batch.js';
import type { SampleSettings } from '../sampling/key-sample.js';
import { type ObjectReader, ObjectSample } from '../sampling/object-sample.js';
import { lotOf } from './held-accesses.js';
import { Probe, type ProbeSettings } from './probe.js';

/**
 * Gives a probe the accesses to objects, on their way to a reader that finds LRU's misses. Half of an object's chance to
 * be held is the same for all, and half goes by its first size. Objects of a like size take their lots in turn.
 */
export class ObjectDraw implements ObjectReader {
  readonly objects: ObjectSample;
  readonly probe: Probe;
  meanBytes = 0;
  private met = 0;
  /** For each object, its size if it is alive. */
  private sizes = new Float64Array(0);
  private readonly serials = Int32Array.from({ length: 64 }, (_, octave) => 1009 * octave);

  constructor(
    private readonly lru: ObjectReader,
    sampling: SampleSettings,
    settings: ProbeSettings,
    usualBytes?: () => number,
  ) {
    this.objects = new ObjectSample(sampling, this, usualBytes);
    this.probe = new Probe(this.objects, settings);
  }

  use(id: number, bytes: number, flags: number, scale: number, scaleBefore: number): void {
    const { held } = this.probe;
    if (held.isNew(id)) {
      const { keys } = this.objects.table;
      const lot = lotOf(++this.serials[Math.floor(Math.log2(bytes))]);
      this.meanBytes += (bytes - this.meanBytes) / ++this.met;
      this.sizes = grown(this.sizes, id + 1);
      held.meet(id, keys[2 * id], keys[2 * id + 1], lot, (1 + bytes / this.meanBytes) / 2);
    }
    if (scale === 0) this.end(id);
    else if (held.holds(id)) held.pushObject(id, (this.depthOf(id) || 1) - 1, flags & IGNORED ? 0 : 1, bytes);
    this.sizes[id] = scale > 0 ? bytes : 0;
    this.probe.seen += scale;
    this.probe.trim();
    this.lru.use(id, bytes, flags, scale, scaleBefore);
  }

  remove(id: number): void {
    this.end(id);
    this.lru.remove(id);
  }

  depthOf(id: number): number {
    return this.lru.depthOf?.(id) ?? 0;
  }

  renumber(newIds: Int32Array, weights: Float64Array): void {
    this.sizes = grown(this.sizes, newIds.length);
    renumberRows(this.sizes, 1, newIds);
    this.lru.renumber?.(newIds, weights);
    this.probe.held.renumber(newIds);
  }

  private end(id: number): void {
    if (this.sizes[id] > 0 && this.probe.held.holds(id)) this.probe.held.pushObject(id, 0, 0, -this.sizes[id]);
    this.sizes[id] = 0;
  }
}

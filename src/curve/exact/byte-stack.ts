import { IndexedHeap } from '../../base/heap.js';
import { checkMemory, grown } from '../../base/memory.js';
import { sum } from '../../base/statistics.js';
import { idOf, weightOf } from '../../trace/recorded.js';
import type { MissCount, Recording } from './recording.js';

const GROUP_BITS = 3;
const GROUP = 1 << GROUP_BITS;
const NO_IDS: Int32Array = new Int32Array(0);
const NO_WEIGHTS: Float64Array = new Float64Array(0);

/** The slots of a stack that is being rebuilt. */
interface Slots {
  readonly owners: Int32Array;
  readonly weights: Float64Array;
  readonly top: number;
  readonly levels: number;
}

function countObjects({ owners, weights, top, levels }: Slots): number {
  let count = 0;
  for (let slot = 1; slot <= top; slot++) if (owners[slot] >= 0 && weights[(slot + 1) * levels - 1] > 0) count++;
  return count;
}

/**
 * LRU stack distances in bytes, with changes of size and deletes. They are exact for every cache that can hold the
 * largest object.
 *
 * An object has been evicted if the bytes from it to the top of the stack ever came to more than the capacity. Bytes
 * that are freed therefore stay where they were as a hole, and what is pushed later fills the holes from the top down.
 * An object's depth, holes included, is then the most that it has ever been.
 *
 * Each push takes the next slot, and a Fenwick tree adds up the bytes of each full group of slots. It is
 * then small enough to stay in the processor's cache.
 *
 * It may be several stacks in one, called levels. The last has every object, and those before it leave out more and
 * more of them. They share their slots, so that an object's bytes in all levels lie side by side in memory.
 */
export class ByteStack {
  private levels = 1;
  /** For each id, its slot, or 0. Slots count from 1. */
  private slots = new Int32Array(16);
  /** For each slot, its id or -1, and its bytes in each level. */
  private owners = new Int32Array(64);
  private weights = new Float64Array(64);
  private tree = new Float64Array(64 / GROUP + 1);
  private holes = [new IndexedHeap()];
  private totals = new Float64Array(1);
  private top = 0;

  /** The least cache that holds the object now; infinite if it is not in the stack. */
  depthOf(id: number, level = this.levels - 1): number {
    const { tree, weights, levels } = this;
    const slot = id < this.slots.length ? this.slots[id] : 0;
    if (weights[slot * levels + level] === 0) return Number.POSITIVE_INFINITY;
    let below = 0;
    for (let at = slot & -GROUP; at < slot; at++) below += weights[at * levels + level];
    for (let at = slot >> GROUP_BITS; at > 0; at &= at - 1) below += tree[at * levels + level];
    return this.totals[level] - below;
  }

  /** The object leaves the levels before `firstLevel`. */
  push(id: number, bytes: number, firstLevel = 0): void {
    if (id >= this.slots.length) this.slots = grown(this.slots, id + 1);
    const old = this.slots[id];
    for (let level = 0; level < this.levels; level++) {
      const pushed = level < firstLevel ? 0 : bytes;
      const freed = this.weights[old * this.levels + level];
      // In the usual case its own hole is the only one, and is filled at once.
      if (this.holes[level].length > 0 || freed > pushed) this.refill(old, level, pushed);
      else if (freed > 0) this.shrink(old, level, freed);
    }
    this.makeRoom();
    this.append(id, bytes, firstLevel);
  }

  /** A cheaper push for a marker that is too light to matter: it leaves no hole, and fills none. */
  pushMarker(id: number, bytes: number): void {
    if (id >= this.slots.length) this.slots = grown(this.slots, id + 1);
    const old = this.slots[id];
    for (let level = 0; old > 0 && level < this.levels; level++)
      this.shrink(old, level, this.weights[old * this.levels + level]);
    this.makeRoom();
    this.append(id, bytes, 0);
  }

  remove(id: number): void {
    const slot = id < this.slots.length ? this.slots[id] : 0;
    if (slot === 0) return;
    this.slots[id] = 0;
    for (let level = 0; level < this.levels; level++) this.refill(slot, level, 0);
  }

  /** `newIds` has each id's new one or -1, and `newWeights` their new bytes. */
  renumber(newIds: Int32Array, newWeights: Float64Array): void {
    this.rebuild([...this.holes.keys()], newIds, newWeights);
  }

  /** Each level becomes a copy of the present one that `sources` names. */
  setLevels(sources: readonly number[]): void {
    this.rebuild(sources);
  }

  /** Makes a hole of a slot's bytes in one level, and then fills `bytes` of that level's holes. */
  private refill(slot: number, level: number, bytes: number): void {
    const { weights, levels } = this;
    const holes = this.holes[level];
    this.owners[slot] = -1;
    if (weights[slot * levels + level] > 0) holes.set(slot, -slot);
    for (let left = bytes; left > 0 && holes.length > 0; ) {
      const { top } = holes;
      const filled = Math.min(left, weights[top * levels + level]);
      left -= filled;
      this.shrink(top, level, filled);
      if (weights[top * levels + level] === 0) holes.delete(top);
    }
  }

  /** Closes up the empty slots. Without `newIds`, each object keeps its id and its bytes. */
  private rebuild(sources: readonly number[], newIds = NO_IDS, newWeights = NO_WEIGHTS): void {
    const old = { owners: this.owners, weights: this.weights, top: this.top, levels: this.levels };
    const objects = countObjects(old);
    // No more than one slot of holes is left above each object.
    const held = objects + Math.min(objects, sum(this.holes.map(({ length }) => length)));
    const levels = sources.length;
    checkMemory((30 + 30 * levels) * held);
    this.levels = levels;
    this.slots.fill(0);
    this.owners = new Int32Array(3 * held + 64);
    this.weights = new Float64Array(this.owners.length * levels);
    this.tree = new Float64Array(((this.owners.length >> GROUP_BITS) + 2) * levels);
    this.holes = sources.map(() => new IndexedHeap());
    this.totals = new Float64Array(levels);
    this.top = 0;
    const holes = new Float64Array(levels);
    if (this.copy(old, Int32Array.from(sources), newIds, newWeights, holes)) this.appendHoles(holes);
  }

  /** Neighbouring holes gather in `holes` and become one. Returns whether some are left there at the end. */
  private copy(
    old: Slots,
    sources: Int32Array,
    newIds: Int32Array,
    newWeights: Float64Array,
    holes: Float64Array,
  ): boolean {
    const { owners, weights, top, levels } = old;
    let hasHoles = false;
    for (let slot = 1; slot <= top; slot++) {
      const owner = owners[slot];
      // Holes at the bottom lie above nothing.
      for (let level = 0; owner < 0 && this.top > 0 && level < sources.length; level++) {
        holes[level] += weights[slot * levels + sources[level]];
        hasHoles ||= holes[level] > 0;
      }
      const bytes = weights[(slot + 1) * levels - 1];
      const id = owner < 0 || newIds.length === 0 ? owner : newIds[owner];
      if (id < 0 || bytes === 0) continue;
      if (hasHoles) this.appendHoles(holes);
      hasHoles = false;
      let firstLevel = 0;
      while (weights[slot * levels + sources[firstLevel]] === 0) firstLevel++;
      this.append(id, newIds.length === 0 ? bytes : newWeights[id], firstLevel);
    }
    return hasHoles;
  }

  private makeRoom(): void {
    if (this.top + 1 === this.owners.length) this.rebuild([...this.holes.keys()]);
  }

  private append(id: number, bytes: number, firstLevel: number): void {
    const slot = this.takeSlot(id);
    const { weights, totals, levels } = this;
    for (let level = firstLevel; level < levels; level++) {
      weights[slot * levels + level] = bytes;
      totals[level] += bytes;
    }
    this.slots[id] = slot;
  }

  /** Takes a slot for these bytes of holes in each level, and clears them. */
  private appendHoles(bytes: Float64Array): void {
    const slot = this.takeSlot(-1);
    for (let level = 0; level < this.levels; level++) {
      this.weights[slot * this.levels + level] = bytes[level];
      this.totals[level] += bytes[level];
      if (bytes[level] > 0) this.holes[level].set(slot, -slot);
      bytes[level] = 0;
    }
  }

  private takeSlot(owner: number): number {
    const slot = ++this.top;
    if ((slot & (GROUP - 1)) === 0) this.closeGroup(slot >> GROUP_BITS);
    this.owners[slot] = owner;
    return slot;
  }

  /** Entry n of the tree ends with the nth group. */
  private closeGroup(entry: number): void {
    const { tree, weights, levels } = this;
    for (let level = 0; level < levels; level++) {
      let covered = 0;
      for (let at = (entry - 1) * GROUP; at < entry * GROUP; at++) covered += weights[at * levels + level];
      for (let child = entry - 1; child > (entry & (entry - 1)); child &= child - 1)
        covered += tree[child * levels + level];
      tree[entry * levels + level] = covered;
    }
  }

  private shrink(slot: number, level: number, bytes: number): void {
    const { tree, top, levels } = this;
    for (let at = (slot >> GROUP_BITS) + 1; at <= top >> GROUP_BITS; at += at & -at) tree[at * levels + level] -= bytes;
    this.weights[slot * levels + level] -= bytes;
    this.totals[level] -= bytes;
  }
}

/** LRU's misses at sizes that are not below the largest object, in one pass. */
export function stackMisses({ accesses, bytes, scales, weights }: Recording, sizes: readonly number[]): MissCount[] {
  const rising = Float64Array.from(sizes).sort();
  /** Entry k is for the accesses that miss at the k least sizes. */
  const [misses, missedBytes] = [0, 1].map(() => new Float64Array(sizes.length + 1));
  const stack = new ByteStack();
  for (let i = 0; i < accesses.length; i++) {
    const id = idOf(accesses[i]);
    const size = bytes ? bytes[i] : 1;
    if (size === 0) {
      stack.remove(id);
      continue;
    }
    if (weightOf(accesses[i]) === 1) {
      const missing = countBelow(rising, stack.depthOf(id));
      misses[missing] += weights ? weights[0][i] : scales ? scales[id] : 1;
      missedBytes[missing] += weights ? weights[weights.length - 1][i] : size;
    }
    stack.push(id, size);
  }
  for (let k = sizes.length - 1; k > 0; k--) {
    misses[k] += misses[k + 1];
    missedBytes[k] += missedBytes[k + 1];
  }
  return sizes.map((size) => [misses[countBelow(rising, size) + 1], missedBytes[countBelow(rising, size) + 1]]);
}

function countBelow(rising: Float64Array, value: number): number {
  // Written without a branch, which would be mispredicted at every step.
  let low = 0;
  for (let left = rising.length; left > 1; left -= left >> 1)
    low += (left >> 1) * Number(rising[low + (left >> 1) - 1] < value);
  return low + Number(rising[low] < value);
}

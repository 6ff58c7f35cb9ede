import { IndexedHeap } from '../../base/heap.js';
import { checkMemory, grown } from '../../base/memory.js';
import { idOf, weightOf } from '../../trace/recorded.js';
import type { MissCount, Recording } from './recording.js';

const GROUP_BITS = 3;
const GROUP = 1 << GROUP_BITS;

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
 */
export class ByteStack {
  /** For each id, its slot, or 0. Slots count from 1. */
  private slots = new Int32Array(16);
  /** For each slot, its id or -1, and its bytes. */
  private owners = new Int32Array(64);
  private weights = new Float64Array(64);
  private tree = new Float64Array(64 / GROUP + 1);
  private holes = new IndexedHeap();
  private top = 0;
  private total = 0;

  /** The least cache that holds the object now; infinite if it is not in the stack. */
  depthOf(id: number): number {
    const slot = id < this.slots.length ? this.slots[id] : 0;
    if (slot === 0) return Number.POSITIVE_INFINITY;
    const { tree, weights } = this;
    let below = 0;
    for (let at = slot & -GROUP; at < slot; at++) below += weights[at];
    for (let at = slot >> GROUP_BITS; at > 0; at &= at - 1) below += tree[at];
    return this.total - below;
  }

  push(id: number, bytes: number): void {
    if (id >= this.slots.length) this.slots = grown(this.slots, id + 1);
    const { holes } = this;
    const old = this.slots[id];
    if (old > 0 && holes.length === 0 && this.weights[old] <= bytes) {
      // The usual case, in which its own hole is the only one, and is filled at once.
      this.shrink(old, this.weights[old]);
    } else {
      this.remove(id);
      for (let left = bytes; left > 0 && holes.length > 0; ) {
        const filled = Math.min(left, this.weights[holes.top]);
        left -= filled;
        this.shrink(holes.top, filled);
        if (this.weights[holes.top] === 0) holes.delete(holes.top);
      }
    }
    if (this.top + 1 === this.weights.length) this.rebuild(this);
    this.append(id, bytes);
  }

  /** A cheaper push for a marker that is too light to matter: it leaves no hole, and fills none. */
  pushMarker(id: number, bytes: number): void {
    if (id >= this.slots.length) this.slots = grown(this.slots, id + 1);
    const old = this.slots[id];
    if (old > 0) this.shrink(old, this.weights[old]);
    if (this.top + 1 === this.weights.length) this.rebuild(this);
    this.append(id, bytes);
  }

  remove(id: number): void {
    const slot = id < this.slots.length ? this.slots[id] : 0;
    if (slot === 0) return;
    this.slots[id] = 0;
    this.owners[slot] = -1;
    this.holes.set(slot, -slot);
  }

  /** Becomes `source` without its empty slots. `newIds` has each id's new one or -1, and `weights` their new bytes. */
  rebuild(source: ByteStack, newIds?: Int32Array, newWeights?: Float64Array): void {
    const { owners, weights, top } = source;
    let held = 0;
    for (let slot = 1; slot <= top; slot++) if (weights[slot] > 0) held++;
    checkMemory(60 * held);
    this.slots = source === this ? this.slots.fill(0) : new Int32Array(source.slots.length);
    this.owners = new Int32Array(3 * held + 64);
    this.weights = new Float64Array(this.owners.length);
    this.tree = new Float64Array((this.owners.length >> GROUP_BITS) + 2);
    this.holes = new IndexedHeap();
    this.top = 0;
    this.total = 0;
    // Neighbouring holes become one, and those at the bottom lie above nothing.
    for (let slot = 1, hole = 0; slot <= top + 1; slot++) {
      const owner = slot <= top && weights[slot] > 0 ? owners[slot] : -1;
      const id = owner >= 0 && newIds ? newIds[owner] : owner;
      if (owner < 0 && slot <= top) hole += weights[slot];
      if (id < 0 && slot <= top) continue;
      if (hole > 0 && this.top > 0) this.append(-1, hole);
      hole = 0;
      if (id >= 0) this.append(id, newWeights ? newWeights[id] : weights[slot]);
    }
  }

  private append(id: number, bytes: number): void {
    const slot = ++this.top;
    if ((slot & (GROUP - 1)) === 0) this.closeGroup(slot >> GROUP_BITS);
    this.owners[slot] = id;
    this.weights[slot] = bytes;
    this.total += bytes;
    if (id >= 0) this.slots[id] = slot;
    else this.holes.set(slot, -slot);
  }

  /** Entry n of the tree ends with the nth group. */
  private closeGroup(entry: number): void {
    const { tree, weights } = this;
    let covered = 0;
    for (let at = (entry - 1) * GROUP; at < entry * GROUP; at++) covered += weights[at];
    for (let child = entry - 1; child > (entry & (entry - 1)); child &= child - 1) covered += tree[child];
    tree[entry] = covered;
  }

  private shrink(slot: number, bytes: number): void {
    const { tree, top } = this;
    for (let at = (slot >> GROUP_BITS) + 1; at <= top >> GROUP_BITS; at += at & -at) tree[at] -= bytes;
    this.weights[slot] -= bytes;
    this.total -= bytes;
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

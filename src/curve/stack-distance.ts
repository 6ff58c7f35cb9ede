import { grown } from '../base/memory.js';

/** The distance of a first access. */
export const COLD = -1;

const MIN_SLOTS = 1 << 13;

function bitCount(word: number): number {
  let x = word - ((word >>> 1) & 0x55555555);
  x = (x & 0x33333333) + ((x >>> 2) & 0x33333333);
  return Math.imul((x + (x >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

/**
 * LRU stack distances (Mattson et al., 1970): the distinct blocks between two uses of a block.
 *
 * Each access takes the next slot in time, and leaves a hole in the slot of the block's previous use. The distance
 * is then the slots since that use, less the holes among them. Holes are bits, with a Fenwick tree over their words.
 * When the slots run out, the holes are squeezed away, so memory follows the footprint and not the trace's length.
 */
export class StackDistance {
  /** Distinct ids so far. A new id must be this number. */
  size = 0;
  private slotOf = new Int32Array(256);
  private holes = new Int32Array(MIN_SLOTS >> 5);
  private tree = new Int32Array((MIN_SLOTS >> 5) + 1);
  private now = 0;

  /** Writes the distances of `ids[from..to)` to the same positions of `distances`. */
  measure(ids: Int32Array, from: number, to: number, distances: Int32Array): void {
    this.slotOf = grown(this.slotOf, this.size + to - from);
    if (this.now + to - from > this.holes.length << 5) this.squeeze(to - from);
    const { slotOf, holes, tree } = this;
    let { size, now } = this;
    let lastSlot = -2;
    let distance = 0;
    // Holes in one word reach the tree together, which a sequential run makes 32 times cheaper.
    let pendingWord = 0;
    let pending = 0;
    for (let i = from; i < to; i++, now++) {
      const id = ids[i];
      const slot = slotOf[id];
      slotOf[id] = now;
      if (id === size) {
        size++;
        distance++;
        distances[i] = COLD;
        continue;
      }
      const word = slot >> 5;
      if (word !== pendingWord) {
        for (let node = pendingWord + 1; node < tree.length; node += node & -node) tree[node] += pending;
        pendingWord = word;
        pending = 0;
      }
      // The block that followed the last one then, and follows it now, is as deep in the stack as that one was.
      if (slot !== lastSlot + 1) {
        let holesBefore = bitCount(holes[word] & ~(-1 << slot));
        for (let node = word; node > 0; node &= node - 1) holesBefore += tree[node];
        distance = size - 1 - (slot - holesBefore);
      }
      holes[word] |= 1 << slot;
      pending++;
      lastSlot = slot;
      distances[i] = distance;
    }
    for (let node = pendingWord + 1; node < tree.length; node += node & -node) tree[node] += pending;
    this.size = size;
    this.now = now;
  }

  /** For each id, its place in the order of last use: 0 for the least recent. Valid until the next call. */
  ranks(): Int32Array {
    this.squeeze(0);
    return this.slotOf;
  }

  /** Keeps the ids whose entry in `newIds` is not negative, under those ids, which must keep their order. */
  renumber(newIds: Int32Array): void {
    const { slotOf, holes } = this;
    let size = 0;
    for (let id = 0; id < this.size; id++) {
      if (newIds[id] < 0) holes[slotOf[id] >> 5] |= 1 << slotOf[id];
      else slotOf[size++] = slotOf[id];
    }
    this.size = size;
    this.squeeze(0);
  }

  private squeeze(room: number): void {
    const { slotOf, holes, tree: holesBefore, size } = this;
    holesBefore[0] = 0;
    for (let word = 0; word < holes.length; word++) holesBefore[word + 1] = holesBefore[word] + bitCount(holes[word]);
    for (let id = 0; id < size; id++) {
      const slot = slotOf[id];
      slotOf[id] = slot - holesBefore[slot >> 5] - bitCount(holes[slot >> 5] & ~(-1 << slot));
    }
    const words = Math.max(MIN_SLOTS, 4 * size + 2 * room + 32) >> 5;
    this.holes = words > holes.length ? new Int32Array(words) : holes.fill(0);
    this.tree = words > holes.length ? new Int32Array(words + 1) : holesBefore.fill(0);
    this.now = size;
  }
}

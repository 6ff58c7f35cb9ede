import { InputError } from '../../base/errors.js';
import { checkMemory, grown, renumberRows, SAMPLING_ADVICE } from '../../base/memory.js';
import { mix32 } from '../../base/random.js';
import { LIMITS } from '../limits.js';

/** Odd, so that probing reaches every slot, and long enough to step over a group of neighbours. */
const PROBE_STEP = 17;

/** Eight neighbouring blocks get neighbouring slots, so a long request touches few cache lines. */
function homeSlot(low: number, high: number): number {
  return (mix32(((low >>> 3) + Math.imul(high, 0x85ebca6b)) | 0) + (low & 7)) | 0;
}

export function tooManyKeys(): InputError {
  return new InputError(`more than the limit of ${LIMITS.distinctKeys} distinct keys; ${SAMPLING_ADVICE}`);
}

/** Numbers 64-bit keys 0, 1, 2… in the order in which they first appear. */
export class KeyTable {
  size = 0;
  /** The key of each id: low word, high word. */
  keys = new Int32Array(64);
  /** Id plus one, or 0 where empty. At most half full. */
  private slots = new Int32Array(64);

  /** Writes the ids of the first `count` keys to `ids`. */
  intern(keys: Int32Array, count: number, ids: Int32Array): void {
    for (let done = 0; ; this.enlarge()) {
      done = this.internWhileRoom(keys, done, count, ids);
      if (done === count) return;
    }
  }

  /** As `intern`, for keys that do not come in runs. Its first loops have no branch, so their cache misses overlap. */
  internScattered(input: Int32Array, count: number, ids: Int32Array): void {
    const { keys, slots } = this;
    const mask = slots.length - 1;
    for (let i = 0; i < count; i++) ids[i] = slots[homeSlot(input[2 * i], input[2 * i + 1]) & mask] - 1;
    for (let i = 0; i < count; i++) {
      const at = 2 * Math.max(0, ids[i]);
      ids[i] |= -Number(((keys[at] ^ input[2 * i]) | (keys[at + 1] ^ input[2 * i + 1])) !== 0);
    }
    for (let i = 0; i < count; i++)
      while (ids[i] < 0 && this.internWhileRoom(input, i, i + 1, ids) === i) this.enlarge();
  }

  /** The id of a key, or -1 if it has none. */
  find(low: number, high: number): number {
    const { keys, slots } = this;
    const mask = slots.length - 1;
    for (let slot = homeSlot(low, high) & mask; ; slot = (slot + PROBE_STEP) & mask) {
      const id = slots[slot] - 1;
      if (id < 0 || (keys[2 * id] === low && keys[2 * id + 1] === high)) return id;
    }
  }

  /** Keeps the keys whose entry in `newIds` is not negative, under those ids, which must keep their order. */
  renumber(newIds: Int32Array): void {
    this.size = renumberRows(this.keys, 2, newIds);
    this.slots.fill(0);
    this.index();
  }

  /** The id of one key, given as two words. */
  internOne(key: Int32Array): number {
    this.intern(key, 1, ONE_ID);
    return ONE_ID[0];
  }

  private internWhileRoom(input: Int32Array, from: number, to: number, ids: Int32Array): number {
    const { keys, slots } = this;
    const room = slots.length >> 1;
    const mask = slots.length - 1;
    let size = this.size;
    let id = -1;
    let i = from;
    for (; i < to; i++) {
      const low = input[2 * i];
      const high = input[2 * i + 1];
      // Blocks that first came together tend to come together again, so try the next id before hashing.
      id++;
      if (id >= size || keys[2 * id] !== low || keys[2 * id + 1] !== high) {
        let slot = homeSlot(low, high) & mask;
        id = slots[slot] - 1;
        while (id >= 0 && (keys[2 * id] !== low || keys[2 * id + 1] !== high)) {
          slot = (slot + PROBE_STEP) & mask;
          id = slots[slot] - 1;
        }
        if (id < 0) {
          if (size >= room) break;
          id = size++;
          slots[slot] = size;
          keys[2 * id] = low;
          keys[2 * id + 1] = high;
        }
      }
      ids[i] = id;
    }
    this.size = size;
    return i;
  }

  private enlarge(): void {
    if (this.size >= LIMITS.distinctKeys) throw tooManyKeys();
    const length = this.slots.length * 2;
    this.keys = grown(this.keys, length);
    checkMemory(length * 4);
    this.slots = new Int32Array(length);
    this.index();
  }

  private index(): void {
    const { keys, slots, size } = this;
    const mask = slots.length - 1;
    for (let id = 0; id < size; id++) {
      let slot = homeSlot(keys[2 * id], keys[2 * id + 1]) & mask;
      while (slots[slot] !== 0) slot = (slot + PROBE_STEP) & mask;
      slots[slot] = id + 1;
    }
  }
}

const ONE_ID = new Int32Array(1);

import { checkMemory } from '../../base/memory.js';
import { ByteStack } from '../../curve/exact/byte-stack.js';
import { COLD, Keeps, KeyStack } from '../../curve/exact/key-stack.js';
import { type AccessList, IGNORED } from '../../trace/batch.js';
import { batchesOf } from '../../trace/load.js';
import { LiveBytes } from '../../trace/objects/live-bytes.js';

/** The depth of a key's first use. It is not known, but is more than all that was touched before it. */
export const FIRST_USE = -1;
/** The depth of an access that misses at every size, as after an expiry or a delete. */
export const INCURABLE = Number.POSITIVE_INFINITY;
export const UNCOUNTED = 0;

/** What LRU makes of each entry of a trace. Sizes are blocks, or for objects bytes. */
export interface Depths {
  /** The least cache in which it hits, or one of the three marks above. */
  readonly depths: Float64Array;
  /** The least cache that has had to evict nothing before it. This never falls, and has one more value for the end. */
  readonly touched: Float64Array;
  readonly bytes?: Float64Array;
}

/** How many of the rising `values` are below `bound`. */
export function countBelow(values: ArrayLike<number>, bound: number): number {
  let low = 0;
  for (let left = values.length; left > 1; left -= left >> 1)
    low += (left >> 1) * Number(values[low + (left >> 1) - 1] < bound);
  return low + Number(values[low] < bound);
}

/**
 * The first entry that counts at a size: from there on, an LRU cache holds the same whatever it began with. It is past
 * the end if the trace never fills the cache.
 */
export function warmFrom({ touched }: Pick<Depths, 'touched'>, size: number): number {
  return countBelow(touched, size);
}

function measureBlocks(list: AccessList, { depths, touched }: Depths): void {
  const stack = new KeyStack(Keeps.distances);
  let at = 0;
  for (const batch of batchesOf(list)) {
    stack.add(batch, Number.POSITIVE_INFINITY);
    const { distances } = stack;
    for (let i = 0; i < batch.length; i++, at++) {
      if (!(batch.flags[i] & IGNORED)) depths[at] = distances[i] === COLD ? FIRST_USE : distances[i] + 1;
      touched[at + 1] = touched[at] + Number(distances[i] === COLD);
    }
  }
}

function measureObjects({ ids, keys, flags }: AccessList, bytes: Float64Array, { depths, touched }: Depths): void {
  const stack = new ByteStack();
  const live = new LiveBytes();
  const isSeen = new Uint8Array(keys.length / 2);
  for (let i = 0; i < ids.length; i++) {
    const id = ids[i];
    if (bytes[i] === 0) {
      stack.remove(id);
    } else {
      if (!(flags && flags[i] & IGNORED)) depths[i] = isSeen[id] ? stack.depthOf(id) : FIRST_USE;
      stack.push(id, bytes[i]);
    }
    isSeen[id] = 1;
    live.set(id, bytes[i]);
    touched[i + 1] = live.peak;
  }
}

export function depthsOf(list: AccessList): Depths {
  const { length } = list.ids;
  checkMemory(16 * length);
  const result = { depths: new Float64Array(length), touched: new Float64Array(length + 1), bytes: list.bytes };
  if (list.bytes) measureObjects(list, list.bytes, result);
  else measureBlocks(list, result);
  return result;
}

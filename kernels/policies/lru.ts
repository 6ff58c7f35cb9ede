// AssemblyScript. The kernel of src/cache/policies/lru.ts, which explains it.
import { addCounts, countMiss, lastPosition, previousOf, sizeAt, weightAt } from '../shared/fixed-objects';
import { QUEUE, refresh } from '../shared/nodes';
import { firstFrom, toggle } from '../shared/position-sets';
import { dropOldest, enter } from '../shared/queue';

export class Lru {
  hit(node: u32): void {
    refresh(QUEUE, node);
  }

  evict(): void {
    dropOldest();
  }

  insert(node: u32): void {
    enter(node);
  }
}

// Tuned for objects, as kernels/objects.ts says.

/** It takes one capacity. `space` has the bytes held and the position last evicted, then the set of positions held. */
export function lruOfObjects(from: u32, to: u32, job: u32, _: u32, results: u32, space: u32): void {
  const capacity = i64(load<f64>(job));
  const held = space + 16;
  let room = capacity - load<i64>(space);
  let evicted = load<u32>(space, 8);
  let misses: i64 = 0;
  let missed: i64 = 0;
  for (let now = from; now <= to; now++) {
    const size = sizeAt(now);
    if (previousOf(now) > evicted && size <= capacity) {
      toggle(held, previousOf(now));
    } else {
      misses += weightAt(now);
      missed += weightAt(now) * size;
      if (size > capacity) continue;
      for (room -= size; room < 0; room += sizeAt(evicted)) evicted = firstFrom(held, evicted + 1);
    }
    toggle(held, now);
  }
  store<i64>(space, capacity - room);
  store<u32>(space, evicted, 8);
  addCounts(results, f64(misses), f64(missed));
}

// The whole curve in one pass. An access hits if the distinct objects since the last access to its own, that one
// included, fit the capacity.
//
// A position is live until its object is accessed again, and a tree sums the live bytes after any position. All positions
// start live, the future's too, and those are subtracted. So an access changes the tree only along the path that it reads.
//
// The leaves are bits, eight positions to a group. Above them a node is a row of eight sums: for each child, the live bytes
// under the children after it. `space` has the masks of "the lanes before lane n", the bits, and the levels from the lowest.

const GROUP_BITS: u32 = 3;
const MASK_BYTES: u32 = 8 * 64;

function levelBytes(children: u32): u32 {
  return 64 * ((children >> 3) + 1);
}

/** The live bytes of a position's group, from that position on. */
function liveInGroup(dead: u32, position: u32): i64 {
  const first = position & ~7;
  const live = ~u32(load<u8>(dead + (position >> GROUP_BITS))) & (255 << (position & 7));
  let bytes: i64 = 0;
  for (let i: u32 = 0; i < 8; i++) bytes += sizeAt(first + i) & -i64((live >> i) & 1);
  return bytes;
}

/** Adds to the live bytes of a group, and returns those of all later groups. */
function addAndSumAfter(masks: u32, tree: u32, groups: u32, group: u32, bytes: i64): i64 {
  const change = i64x2.splat(bytes);
  let after: i64 = 0;
  for (let level = tree, child = group, last = groups; last > 0; child >>= 3, last >>= 3) {
    const node = level + 64 * (child >> 3);
    const mask = masks + 64 * (child & 7);
    after += load<i64>(level + 8 * child);
    v128.store(node, i64x2.add(v128.load(node), v128.and(change, v128.load(mask))));
    v128.store(node, i64x2.add(v128.load(node, 16), v128.and(change, v128.load(mask, 16))), 16);
    v128.store(node, i64x2.add(v128.load(node, 32), v128.and(change, v128.load(mask, 32))), 32);
    v128.store(node, i64x2.add(v128.load(node, 48), v128.and(change, v128.load(mask, 48))), 48);
    level += levelBytes(last);
  }
  return after;
}

/** How many of the capacities are below `depth`. It has no branch, which would be mispredicted at every step. */
function countBelow(job: u32, capacities: u32, depth: f64): u32 {
  let low: u32 = 0;
  for (let left = capacities; left > 1; left -= left >> 1)
    low += select<u32>(left >> 1, 0, load<f64>(job + 8 * (low + (left >> 1) - 1)) < depth);
  return low + u32(load<f64>(job + 8 * low) < depth);
}

/** The live bytes of the positions that are yet to come. */
let future: i64 = 0;

/** It takes any number of capacities, none below the largest object. */
export function stackOfObjects(from: u32, to: u32, job: u32, capacities: u32, results: u32, space: u32): void {
  const groups = lastPosition() >> GROUP_BITS;
  const dead = space + MASK_BYTES;
  const tree = dead + levelBytes(groups >> 3);
  if (from === 1) {
    for (let lane: u32 = 0; lane < 64; lane++) store<i64>(space + 8 * lane, -i64((lane & 7) < lane >> 3));
    future = 0;
    for (let group: u32 = 0; group <= groups; group++) {
      const bytes = liveInGroup(dead, max<u32>(1, group << GROUP_BITS));
      addAndSumAfter(space, tree, groups, group, bytes);
      future += bytes;
    }
  }
  for (let now = from; now <= to; now++) {
    const size = sizeAt(now);
    const before = previousOf(now);
    let missing = capacities;
    if (before !== 0) {
      const group = before >> GROUP_BITS;
      const depth =
        liveInGroup(dead, before) + inline.always(addAndSumAfter(space, tree, groups, group, -size)) - future;
      store<u8>(dead + group, u32(load<u8>(dead + group)) | (1 << (before & 7)));
      missing = countBelow(job, capacities, f64(depth));
    }
    future -= size;
    // It is counted at the largest capacity at which it misses; the row before `results` is for none.
    countMiss(results + 16 * missing - 16, now);
  }
  if (to < lastPosition()) return;
  for (let row = results + 16 * (capacities - 1); row > results; row -= 16)
    addCounts(row - 16, load<f64>(row), load<f64>(row, 8));
}

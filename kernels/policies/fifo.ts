// AssemblyScript. The kernels of src/cache/policies/fifo.ts, which explains it.
import { objectAt, sizeAt, weightAt } from '../shared/fixed-objects';
import { dropOldest, enter } from '../shared/queue';
import { idOf, weightOf } from '../shared/recorded';

export class Fifo {
  hit(_: u32): void {}

  evict(): void {
    dropOldest();
  }

  insert(node: u32): void {
    enter(node);
  }
}

// Tuned for blocks, as kernels/blocks.ts says.

// It takes 16 sizes in one pass. FIFO needs no queue: a block is held until `size` more insertions have followed its own. So each block keeps, for
// each size, the insertion count at which it expires. The 16 counts fill one cache line, and are four SIMD vectors.
//
// `state` holds three rows of 16 words: the sizes, the insertions so far, and those made by ignored accesses.

const ROW: usize = 64;

/** Updates four sizes' expiries at `at`, and returns their insertion counts after this access. */
function step(at: usize, sizes: v128, inserted: v128): v128 {
  const expiry = v128.load(at);
  const missed = i32x4.ge_u(inserted, expiry);
  const after = i32x4.sub(inserted, missed);
  v128.store(at, v128.bitselect(i32x4.add(after, sizes), expiry, missed));
  return after;
}

export function replayFifo(accesses: usize, count: i32, state: usize, expiries: usize): void {
  const sizes0 = v128.load(state, 0);
  const sizes1 = v128.load(state, 16);
  const sizes2 = v128.load(state, 32);
  const sizes3 = v128.load(state, 48);
  let inserted0 = v128.load(state + ROW, 0);
  let inserted1 = v128.load(state + ROW, 16);
  let inserted2 = v128.load(state + ROW, 32);
  let inserted3 = v128.load(state + ROW, 48);
  for (let i = 0; i < count; i++) {
    const access = load<i32>(accesses + usize(i) * 4);
    const at = expiries + usize(idOf(access)) * ROW;
    if (weightOf(access) === 0) {
      noteIgnored(state + 2 * ROW, at, inserted0);
      noteIgnored(state + 2 * ROW + 16, at + 16, inserted1);
      noteIgnored(state + 2 * ROW + 32, at + 32, inserted2);
      noteIgnored(state + 2 * ROW + 48, at + 48, inserted3);
    }
    inserted0 = step(at, sizes0, inserted0);
    inserted1 = step(at + 16, sizes1, inserted1);
    inserted2 = step(at + 32, sizes2, inserted2);
    inserted3 = step(at + 48, sizes3, inserted3);
  }
  v128.store(state + ROW, inserted0, 0);
  v128.store(state + ROW, inserted1, 16);
  v128.store(state + ROW, inserted2, 32);
  v128.store(state + ROW, inserted3, 48);
}

function noteIgnored(counts: usize, at: usize, inserted: v128): void {
  v128.store(counts, i32x4.sub(v128.load(counts), i32x4.ge_u(inserted, v128.load(at))));
}

// Tuned for objects, as kernels/objects.ts says.

// The same idea in bytes, for eight capacities: an object is held until the bytes inserted, from its own on, are more
// than the capacity. `space` has four rows of eight doubles (inserted bytes, misses, missed bytes, scratch), then one for
// each object: the inserted bytes up to which it is held, plus one, so that 0 is for an object that was never inserted.

/** The rows of so many accesses are fetched together, so that their waits for memory overlap. */
const FETCHED_AHEAD: u32 = 128;

function expiriesAt(space: u32, position: u32): u32 {
  return space + 64 * (4 + objectAt(position));
}

/** One access, at two capacities. */
function stepInBytes(job: u32, totals: u32, expiries: u32, size: v128, weight: v128): void {
  const capacity = v128.load(job);
  const inserted = v128.load(totals);
  const expiry = v128.load(expiries);
  const isMiss = f64x2.ge(inserted, expiry);
  const isStored = v128.and(isMiss, f64x2.le(size, capacity));
  const counted = v128.and(isMiss, weight);
  v128.store(expiries, v128.bitselect(f64x2.add(inserted, f64x2.add(capacity, f64x2.splat(1))), expiry, isStored));
  v128.store(totals, f64x2.add(inserted, v128.and(isStored, size)));
  v128.store(totals, f64x2.add(v128.load(totals, 64), counted), 64);
  v128.store(totals, f64x2.add(v128.load(totals, 128), f64x2.mul(counted, size)), 128);
}

export function fifoOfObjects(from: u32, to: u32, job: u32, capacities: u32, results: u32, space: u32): void {
  for (let now = from; now <= to; ) {
    const last = min(to, now + FETCHED_AHEAD);
    let fetched: u32 = 0;
    for (let ahead = now; ahead <= last; ahead++) fetched |= load<u32>(expiriesAt(space, ahead));
    // It is stored only so that the loads are not optimised away.
    store<u32>(space, fetched, 192);
    for (; now <= last; now++) {
      const expiries = expiriesAt(space, now);
      const size = f64x2.splat(f64(sizeAt(now)));
      const weight = f64x2.splat(f64(weightAt(now)));
      stepInBytes(job, space, expiries, size, weight);
      stepInBytes(job + 16, space + 16, expiries + 16, size, weight);
      stepInBytes(job + 32, space + 32, expiries + 32, size, weight);
      stepInBytes(job + 48, space + 48, expiries + 48, size, weight);
    }
  }
  for (let lane: u32 = 0; lane < capacities; lane++) {
    store<f64>(results + 16 * lane, load<f64>(space + 8 * lane, 64));
    store<f64>(results + 16 * lane, load<f64>(space + 8 * lane, 128), 8);
  }
}

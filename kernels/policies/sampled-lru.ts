// AssemblyScript. The kernel of src/cache/policies/sampled-lru.ts, which explains it.
import { mix } from '../shared/mix';
import { addUsed, listOf, NONE, parameter, QUEUE, scratch, setState, spared, valueIn, weight } from '../shared/nodes';

// The scratch has the pool, as 17 pairs of a node and its last use, and then such a pair for each object held.
// A node's value is its place there plus one.

const POOL_SIZE: u32 = 16;
const RESIDENTS: u32 = 8 * (POOL_SIZE + 1);

let held: u32 = 0;
let pooled: u32 = 0;
let clock: u32 = 0;
let draws: u32 = 0;

function pairOf(node: u32): u32 {
  return scratch() + RESIDENTS + 8 * (valueIn(node) - 1);
}

/** The pool is sorted by its pairs as 64-bit numbers, the highest first. So the idlest comes last. */
function draw(): void {
  const pool = scratch();
  draws += 0x9e3779b9;
  const pair = load<u64>(pool + RESIDENTS + 8 * (mix(draws) % held));
  if (u32(pair) === spared() || (pooled === POOL_SIZE && pair > load<u64>(pool))) return;
  let at: u32 = 0;
  while (at < pooled && load<u64>(pool + 8 * at) > pair) at++;
  if (at < pooled && load<u64>(pool + 8 * at) === pair) return;
  if (pooled === POOL_SIZE) {
    at--;
    for (let i: u32 = 0; i < at; i++) store<u64>(pool + 8 * i, load<u64>(pool + 8 * i, 8));
  } else {
    for (let i = pooled++; i > at; i--) store<u64>(pool + 8 * i, load<u64>(pool + 8 * i - 8));
  }
  store<u64>(pool + 8 * at, pair);
}

export class SampledLru {
  start(): void {
    held = 0;
    pooled = 0;
    clock = 0;
    draws = mix(u32(parameter(1)));
  }

  hit(node: u32): void {
    store<u32>(pairOf(node), ++clock, 4);
  }

  evict(): void {
    for (let left = u32(parameter(0)); left > 0; left--) draw();
    while (pooled > 0) {
      const pair = load<u64>(scratch() + 8 * --pooled);
      const node = u32(pair);
      if (listOf(node) === NONE || load<u64>(pairOf(node)) !== pair) continue;
      this.remove(node);
      addUsed(-weight(node));
      return;
    }
  }

  insert(node: u32): void {
    setState(node, QUEUE, ++held);
    store<u32>(pairOf(node), node);
    this.hit(node);
  }

  remove(node: u32): void {
    const last = load<u64>(scratch() + RESIDENTS + 8 * --held);
    store<u64>(pairOf(node), last);
    setState(u32(last), QUEUE, valueIn(node));
    setState(node, NONE, 0);
  }
}

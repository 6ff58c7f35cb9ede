// AssemblyScript. The kernel of src/cache/policies/lirs.ts, which explains it.
import {
  addUsed,
  append,
  cut,
  FIRST_NODE,
  isHead,
  listOf,
  NONE,
  newer,
  parameter,
  refresh,
  scratch,
  setState,
  shareOf,
  spared,
  valueIn,
  weight,
} from '../shared/nodes';

const STACK: u32 = 1;
const HIR_QUEUE: u32 = 2;
const NOT_RESIDENT: u32 = 0;
const RESIDENT_HIR: u32 = 1;
const LIR: u32 = 2;

let lirLimit: i64 = 0;
let lirWeight: i64 = 0;
/** A node's links in the queue lie this far beyond it, in the scratch. */
let offset: u32 = 0;

function enqueue(node: u32): void {
  setState(node, STACK, RESIDENT_HIR);
  append(HIR_QUEUE, node + offset);
}

function prune(): void {
  let node = newer(STACK << 4);
  if (valueIn(node) === LIR) return;
  for (; !isHead(node) && valueIn(node) !== LIR; node = newer(node)) setState(node, NONE, valueIn(node));
  store<u32>(STACK << 4, node, 4);
  store<u32>(node, STACK << 4);
}

function demote(): void {
  const node = newer(STACK << 4);
  lirWeight -= weight(node);
  enqueue(node);
  prune();
}

export class Lirs {
  start(): void {
    lirWeight = 0;
    offset = scratch() - FIRST_NODE;
  }

  holds(node: u32): bool {
    return valueIn(node) !== NOT_RESIDENT;
  }

  hit(node: u32): void {
    if (valueIn(node) === LIR) {
      refresh(STACK, node);
      prune();
    } else {
      cut(node + offset);
      this.insert(node);
    }
  }

  evict(): void {
    let link = newer(HIR_QUEUE << 4);
    if (link === spared() + offset) link = newer(link);
    if (isHead(link)) {
      demote();
      return;
    }
    cut(link);
    setState(link - offset, listOf(link - offset), NOT_RESIDENT);
    addUsed(-weight(link - offset));
  }

  insert(node: u32): void {
    const wasStacked = listOf(node) !== NONE;
    if (wasStacked) cut(node);
    append(STACK, node);
    if (wasStacked || lirWeight + weight(node) <= lirLimit) {
      setState(node, STACK, LIR);
      lirWeight += weight(node);
      while (lirWeight > lirLimit) demote();
    } else {
      enqueue(node);
      if (lirWeight === 0) prune();
    }
  }

  remove(node: u32): void {
    if (valueIn(node) === LIR) lirWeight -= weight(node);
    else cut(node + offset);
    setState(node, listOf(node), NOT_RESIDENT);
    prune();
  }

  reweighed(node: u32, change: i64): void {
    if (valueIn(node) === LIR) lirWeight += change;
    while (lirWeight > lirLimit) demote();
  }

  reshape(capacity: i64, grain: i64): void {
    lirLimit = max<i64>(0, shareOf(1, capacity, grain) - max(grain, shareOf(parameter(0), capacity, grain)));
    while (lirWeight > lirLimit) demote();
  }
}

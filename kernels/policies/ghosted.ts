// AssemblyScript. The kernels of 2Q and S3-FIFO, which src/cache/policies/ explains.
import {
  discard,
  haunt,
  isHead,
  listOf,
  move,
  oldest,
  parameter,
  push,
  refresh,
  setState,
  shareOf,
  total,
  trim,
  unlink,
  valueIn,
} from '../shared/nodes';

const SMALL: u32 = 1;
const MAIN: u32 = 2;
const GHOST: u32 = 3;

let target: i64 = 0;
let ghostLimit: i64 = 0;
let heaviest: i64 = 0;
let promote: u32 = 0;
let entry: u32 = SMALL;

function noteMiss(node: u32): void {
  entry = listOf(node) === GHOST ? MAIN : SMALL;
  if (entry === MAIN) unlink(GHOST, node);
}

function evictToGhosts(node: u32): void {
  discard(SMALL, node);
  haunt(GHOST, node, ghostLimit);
}

function reshapeGhosts(capacity: i64, grain: i64): void {
  heaviest = parameter(0) > 0 ? max(grain, shareOf(parameter(0), capacity, grain)) : capacity;
  ghostLimit = shareOf(parameter(1), capacity, grain);
  trim(GHOST, ghostLimit);
}

export class TwoQueue {
  holds(node: u32): bool {
    return listOf(node) - 1 < 2;
  }

  hit(node: u32): void {
    if (listOf(node) === MAIN) refresh(MAIN, node);
  }

  entryLimit(): i64 {
    return heaviest;
  }

  miss(node: u32, _: i64): void {
    noteMiss(node);
  }

  evict(): void {
    const newcomer = oldest(SMALL);
    const regular = oldest(MAIN);
    if (isHead(regular) || (total(SMALL) > target && !isHead(newcomer))) evictToGhosts(newcomer);
    else discard(MAIN, regular);
  }

  insert(node: u32): void {
    push(entry, node);
  }

  reshape(capacity: i64, grain: i64): void {
    target = shareOf(parameter(0), capacity, grain);
    reshapeGhosts(capacity, grain);
  }
}

export class S3Fifo {
  holds(node: u32): bool {
    return listOf(node) - 1 < 2;
  }

  hit(node: u32): void {
    setState(node, listOf(node), min<u32>(3, valueIn(node) + 1));
  }

  entryLimit(): i64 {
    return heaviest;
  }

  miss(node: u32, _: i64): void {
    noteMiss(node);
  }

  evict(): void {
    let node = oldest(SMALL);
    if (isHead(node) || (total(MAIN) > target && !isHead(oldest(MAIN)))) {
      for (node = oldest(MAIN); valueIn(node) > 0; node = oldest(MAIN)) {
        setState(node, MAIN, valueIn(node) - 1);
        refresh(MAIN, node);
      }
      discard(MAIN, node);
      return;
    }
    for (; valueIn(node) >= promote; node = oldest(SMALL)) move(SMALL, MAIN, node);
    if (!isHead(node)) evictToGhosts(node);
  }

  insert(node: u32): void {
    push(entry, node);
  }

  reshape(capacity: i64, grain: i64): void {
    target = shareOf(1, capacity, grain) - shareOf(parameter(0), capacity, grain);
    promote = u32(parameter(2));
    reshapeGhosts(capacity, grain);
  }
}

// AssemblyScript. The kernels of src/cache/policies/two-queue.ts, which explains it.
import { entry, evictToGhosts, heaviest, isResident, MAIN, noteMiss, reshapeGhosts, SMALL } from '../shared/ghosts';
import { isWithin, pastOldest, strike } from '../shared/logs';
import { discard, isHead, listOf, oldest, parameter, push, refresh, shareOf, total } from '../shared/nodes';
import { idOf, weightOf } from '../shared/recorded';

let target: i64 = 0;

export class TwoQueue {
  holds(node: u32): bool {
    return isResident(node);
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

// Tuned for blocks, as kernels/blocks.ts says.

/** One log has the ghosts and then the newcomers, and the other the main list. */
export function replayTwoQueue(
  first: u32,
  end: u32,
  space: u32,
  capacity: u32,
  logBytes: u32,
  inTarget: u32,
  ghostLimit: u32,
): i32 {
  let mainFrom = space;
  let mainEnd = space;
  let ghostsFrom = space + logBytes;
  let inFrom = ghostsFrom;
  let inEnd = ghostsFrom;
  let ghostRoom = ghostLimit;
  let room = capacity;
  let misses = 0;
  for (let at = first; at < end; at += 4) {
    const access = load<i32>(at);
    const block = idOf(access) << 2;
    const entry = load<u32>(block);
    if (entry >= inFrom) continue;
    if (isWithin(entry, mainFrom, mainEnd)) {
      strike(entry);
      store<u32>(block, mainEnd++);
      continue;
    }
    misses += weightOf(access);
    const isGhost = entry >= ghostsFrom;
    if (isGhost) {
      strike(entry);
      ghostRoom++;
    }
    if (room > 0) {
      room--;
    } else if (inEnd - inFrom > inTarget || inEnd - inFrom === capacity) {
      inFrom++;
      if (ghostRoom > 0) ghostRoom--;
      else ghostsFrom = pastOldest(ghostsFrom);
    } else {
      mainFrom = pastOldest(mainFrom);
    }
    store<u32>(block, isGhost ? mainEnd++ : inEnd++);
  }
  return misses;
}

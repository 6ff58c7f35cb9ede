// AssemblyScript. The kernel of src/cache/policies/w-tiny-lfu.ts, which explains it. The sketch is in the scratch.
import { mix } from '../shared/mix';
import {
  addUsed,
  FIRST_NODE,
  isHead,
  listOf,
  move,
  oldest,
  parameter,
  push,
  scratch,
  shareOf,
  total,
  unlink,
  weight,
} from '../shared/nodes';

const WINDOW: u32 = 1;
const PROBATION: u32 = 2;
const PROTECTED: u32 = 3;

let counters: u32 = 0;
let uses: u32 = 0;
let held: u32 = 0;
let incoming: i64 = 0;
let windowTarget: i64 = 0;
let protectedTarget: i64 = 0;

function hashOf(node: u32): u32 {
  return mix(((node - FIRST_NODE) >> 4) + 1);
}

function counterOf(hash: u32, row: u32): u32 {
  return scratch() + ((hash << 6) & (counters - 1)) + 16 * row + (((hash * 0x9e3779b1) >> (16 + 4 * row)) & 15);
}

function raise(at: u32): void {
  store<u8>(at, load<u8>(at) + u8(load<u8>(at) < 15));
}

function countUse(node: u32): void {
  if (held * 16 > counters) {
    memory.copy(scratch() + counters, scratch(), counters);
    counters *= 2;
  }
  const hash = hashOf(node);
  raise(counterOf(hash, 0));
  raise(counterOf(hash, 1));
  raise(counterOf(hash, 2));
  raise(counterOf(hash, 3));
  if (++uses < (held + 1) * 10) return;
  for (let at = scratch(); at < scratch() + counters; at += 16) v128.store(at, i8x16.shr_u(v128.load(at), 1));
  uses >>= 1;
}

function usesOf(node: u32): u8 {
  const hash = hashOf(node);
  return min(
    min(load<u8>(counterOf(hash, 0)), load<u8>(counterOf(hash, 1))),
    min(load<u8>(counterOf(hash, 2)), load<u8>(counterOf(hash, 3))),
  );
}

export class WTinyLfu {
  start(): void {
    counters = 64;
    memory.fill(scratch(), 0, counters);
    uses = 0;
    held = 0;
  }

  hit(node: u32): void {
    countUse(node);
    move(listOf(node), listOf(node) === WINDOW ? WINDOW : PROTECTED, node);
    while (total(PROTECTED) > protectedTarget) move(PROTECTED, PROBATION, oldest(PROTECTED));
  }

  miss(node: u32, size: i64): void {
    countUse(node);
    incoming = size;
  }

  evict(): void {
    const candidate = oldest(WINDOW);
    const victim = oldest(isHead(oldest(PROBATION)) ? PROTECTED : PROBATION);
    const isLeaving = !isHead(candidate) && total(WINDOW) + incoming > windowTarget;
    const node = isHead(victim) || (isLeaving && usesOf(candidate) <= usesOf(victim)) ? candidate : victim;
    this.remove(node);
    addUsed(-weight(node));
  }

  insert(node: u32): void {
    const most = max<i64>(0, windowTarget - weight(node));
    while (total(WINDOW) > most) move(WINDOW, PROBATION, oldest(WINDOW));
    push(WINDOW, node);
    held++;
    incoming = 0;
  }

  remove(node: u32): void {
    unlink(listOf(node), node);
    held--;
  }

  reshape(capacity: i64, grain: i64): void {
    windowTarget = max(grain, shareOf(parameter(0), capacity, grain));
    protectedTarget = shareOf(parameter(1) * (1 - parameter(0)), capacity, grain);
  }
}

// AssemblyScript. The kernels of src/cache/policies/w-tiny-lfu.ts, which explains it. The sketch is in the scratch.
import { STRUCK, standing } from '../shared/logs';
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
import { idOf, weightOf } from '../shared/recorded';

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

// Tuned for blocks, as kernels/blocks.ts says.

// The sketch packs two rows into each 16 bytes, one in the low halves and one in the high.

function countersOf(block: u32, sketch: u32, mask: u32): u32 {
  return sketch + ((blockHash(block) << 5) & mask);
}

function blockHash(block: u32): u32 {
  return mix((block >> 2) + 1);
}

function columnsOf(block: u32): u32 {
  return (blockHash(block) * 0x9e3779b1) >> 16;
}

function raiseHalf(at: u32, one: u32): void {
  const pair = u32(load<u8>(at));
  store<u8>(at, select<u32>(pair, pair + one, (pair & (15 * one)) === 15 * one));
}

function blockUses(block: u32, sketch: u32, mask: u32): u32 {
  const at = countersOf(block, sketch, mask);
  const columns = columnsOf(block);
  const low = min(u32(load<u8>(at + (columns & 15))) & 15, u32(load<u8>(at + ((columns >> 8) & 15), 16)) & 15);
  const high = min(u32(load<u8>(at + ((columns >> 4) & 15))), u32(load<u8>(at + (columns >> 12), 16)));
  return min(low, high >> 4);
}

function countBlockUse(block: u32, sketch: u32, mask: u32): void {
  const at = countersOf(block, sketch, mask);
  const columns = columnsOf(block);
  raiseHalf(at + (columns & 15), 1);
  raiseHalf(at + ((columns >> 4) & 15), 16);
  raiseHalf(at + 16 + ((columns >> 8) & 15), 1);
  raiseHalf(at + 16 + (columns >> 12), 16);
}

/** `space` has the logs of the window, of probation and of the protected, and then the sketch. */
export function replayWTinyLfu(
  first: u32,
  end: u32,
  space: u32,
  capacity: u32,
  logBytes: u32,
  windowTarget: u32,
  protectedTarget: u32,
): i32 {
  const sketch = space + 3 * logBytes;
  let windowFrom = space;
  let windowEnd = windowFrom;
  let probationFrom = space + logBytes;
  let probationEnd = probationFrom;
  let protectedFrom = space + 2 * logBytes;
  let protectedEnd = protectedFrom;
  let protectedRoom = protectedTarget;
  let mask: u32 = 31;
  let held: u32 = 0;
  let uses: u32 = 0;
  let misses = 0;
  memory.fill(sketch, 0, mask + 1);
  for (let at = first; at < end; at += 4) {
    const access = load<i32>(at);
    const block = idOf(access) << 2;
    const entry = load<u32>(block);
    if (held * 8 > mask + 1) {
      memory.copy(sketch + mask + 1, sketch, mask + 1);
      mask = 2 * mask + 1;
    }
    countBlockUse(block, sketch, mask);
    if (++uses >= 10 * (held + 1)) {
      for (let part = sketch; part < sketch + mask; part += 16)
        v128.store(part, v128.and(i64x2.shr_u(v128.load(part), 1), i8x16.splat(0x77)));
      uses >>= 1;
    }
    let demoted: u32 = STRUCK;
    if (entry > windowEnd) {
      store<u32>(entry, STRUCK);
      store<u32>(protectedEnd, block);
      store<u32>(block, protectedEnd);
      protectedEnd += 4;
      if (entry >= probationEnd) continue;
      if (protectedRoom > 0) {
        protectedRoom--;
        continue;
      }
      protectedFrom = standing(protectedFrom) + 4;
      demoted = load<u32>(protectedFrom - 4);
    } else {
      store<u32>(windowEnd, block);
      store<u32>(block, windowEnd);
      windowEnd += 4;
      if (entry !== 0) {
        store<u32>(entry, STRUCK);
        continue;
      }
      misses += weightOf(access);
      if (held >= windowTarget) {
        windowFrom = standing(windowFrom) + 4;
        demoted = load<u32>(windowFrom - 4);
      }
      if (held < capacity) {
        if (held++ < windowTarget) continue;
      } else {
        const isProtected = protectedTarget - protectedRoom === capacity - windowTarget;
        const oldest =
          capacity === windowTarget ? windowFrom - 4 : standing(isProtected ? protectedFrom : probationFrom);
        const victim = load<u32>(oldest);
        if (blockUses(demoted, sketch, mask) <= blockUses(victim, sketch, mask)) {
          store<u32>(demoted, 0);
          if (!isProtected) probationFrom = oldest;
          else protectedFrom = max(protectedFrom, oldest);
          continue;
        }
        store<u32>(victim, 0);
        if (isProtected) protectedFrom = oldest + 4;
        else probationFrom = oldest + 4;
        protectedRoom += u32(isProtected);
      }
    }
    store<u32>(probationEnd, demoted);
    store<u32>(demoted, probationEnd);
    probationEnd += 4;
  }
  return misses;
}

// AssemblyScript. The kernel of src/cache/policies/slru.ts, which explains it.
import {
  discard,
  isHead,
  listOf,
  move,
  newer,
  older,
  oldest,
  parameter,
  push,
  refresh,
  total,
  weight,
} from '../shared/nodes';

const BOTTOM: u32 = 1;

let top: u32 = 0;
let segmentSize: i64 = 0;
let heaviest: i64 = 0;

function isOverFull(segment: u32): bool {
  return total(segment) > segmentSize && older(segment << 4) !== newer(segment << 4);
}

export class Slru {
  hit(node: u32): void {
    const from = listOf(node);
    if (from === top) {
      refresh(top, node);
      return;
    }
    move(from, from + 1, node);
    for (let segment = from + 1; isOverFull(segment); segment--) {
      if (segment === BOTTOM) while (isOverFull(BOTTOM)) discard(BOTTOM, oldest(BOTTOM));
      else while (isOverFull(segment)) move(segment, segment - 1, oldest(segment));
    }
  }

  entryLimit(): i64 {
    return heaviest;
  }

  evict(): void {
    let lowest = BOTTOM;
    while (isHead(oldest(lowest))) lowest++;
    discard(lowest, oldest(lowest));
  }

  insert(node: u32): void {
    const most = max<i64>(0, segmentSize - weight(node));
    let roomy = BOTTOM;
    while (roomy <= top && total(roomy) > most) roomy++;
    push(roomy <= top ? roomy : BOTTOM, node);
  }

  reshape(capacity: i64, grain: i64): void {
    top = u32(parameter(0));
    segmentSize = grain * (capacity / grain / i64(top));
    heaviest = max(grain, segmentSize);
  }
}

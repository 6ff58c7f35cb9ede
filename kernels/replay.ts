// AssemblyScript. Replays blocks or objects under any online policy. Its plain twin is src/cache/driver.ts.
//
// A policy is a class with no fields, whose calls are resolved and inlined when `replay` is compiled for it. It needs
// `hit`, `evict` and `insert`, and may have the others that src/cache/order.ts describes.
import { Arc } from './policies/arc';
import { Clock } from './policies/clock';
import { Fifo } from './policies/fifo';
import { Gdsf } from './policies/gdsf';
import { Lfu } from './policies/lfu';
import { Lirs } from './policies/lirs';
import { Lru } from './policies/lru';
import { S3Fifo } from './policies/s3fifo';
import { SampledLru } from './policies/sampled-lru';
import { Sieve } from './policies/sieve';
import { Slru } from './policies/slru';
import { TwoQueue } from './policies/two-queue';
import { WTinyLfu } from './policies/w-tiny-lfu';
import {
  addTotal,
  addUsed,
  FIRST_NODE,
  listOf,
  NONE,
  scaleOf,
  spare,
  startNodes,
  unlink,
  used,
  weight,
} from './shared/nodes';
import { idOf, weightOf } from './shared/recorded';

let first: u32 = 0;
let end: u32 = 0;
let sizesOffset: u32 = 0;
let weightsOffset: u32 = 0;
let weightsStride: u32 = 0;
let missedWeight: f64 = 0;

/** Each access has a size `offset` bytes beyond it, or 0 for a delete; with no offset, all are 1. The nodes must be zeroed. */
export function prepare(accesses: u32, accessesEnd: u32, offset: u32, scratch: u32, scales: u32): void {
  first = accesses;
  end = accessesEnd;
  sizesOffset = offset;
  startNodes(scratch, scales);
}

/** Each access has two weights, `offset` beyond it for a miss, and `stride` beyond that for missed bytes. 0 is for none. */
export function weigh(offset: u32, stride: u32): void {
  weightsOffset = offset;
  weightsStride = stride;
}

/** Of the last replay. */
export function missedBytes(): f64 {
  return missedWeight;
}

function holds<Order>(order: Order, node: u32): bool {
  if (isDefined(order.holds)) return order.holds(node);
  return listOf(node) !== NONE;
}

function remove<Order>(order: Order, node: u32): void {
  if (isDefined(order.remove)) order.remove(node);
  else unlink(listOf(node), node);
  addUsed(-weight(node));
}

function reweigh<Order>(order: Order, node: u32, size: i64, capacity: i64): void {
  const change = size - weight(node);
  addUsed(change);
  addTotal(listOf(node), change);
  store<u32>(node, u32(size), 12);
  if (isDefined(order.reweighed)) order.reweighed(node, change);
  spare(node);
  while (used() > capacity) order.evict();
  spare(0);
}

function replay<Order>(whole: f64): f64 {
  const order = changetype<Order>(0);
  const capacity = i64(whole);
  const offset = sizesOffset;
  const stop = end;
  let grain = i64.MAX_VALUE;
  let misses: f64 = 0;
  let missed: f64 = 0;
  const weights = weightsOffset;
  const stride = weightsStride;
  if (isDefined(order.start)) order.start();
  for (let at = first; at < stop; at += 4) {
    const access = load<i32>(at);
    const node = FIRST_NODE + (idOf(access) << 4);
    const size = offset === 0 ? 1 : i64(load<u32>(at + offset));
    if (holds(order, node)) {
      if (size !== 0) order.hit(node);
      if (size === weight(node)) continue;
      if (size === 0 || size > capacity) remove(order, node);
      else reweigh(order, node, size, capacity);
    } else if (size !== 0) {
      if (weights !== 0) {
        misses += load<f32>(at + weights);
        missed += load<f32>(at + weights + stride);
      } else if (weightOf(access) !== 0) {
        misses += scaleOf(node);
        missed += f64(size);
      }
      if (size > capacity) continue;
      if (isDefined(order.reshape) && size < grain) {
        grain = size;
        order.reshape(capacity, grain);
      }
      if (isDefined(order.entryLimit) && size > order.entryLimit() && used() + size > capacity) continue;
      if (isDefined(order.miss)) order.miss(node, size);
      while (used() + size > capacity) order.evict();
      store<u32>(node, u32(size), 12);
      addUsed(size);
      order.insert(node);
    }
  }
  missedWeight = missed;
  return misses;
}

// Each returns the misses at a capacity.

export function replayFifo(capacity: f64): f64 {
  return replay<Fifo>(capacity);
}

export function replayLru(capacity: f64): f64 {
  return replay<Lru>(capacity);
}

export function replayLfu(capacity: f64): f64 {
  return replay<Lfu>(capacity);
}

export function replayClock(capacity: f64): f64 {
  return replay<Clock>(capacity);
}

export function replaySieve(capacity: f64): f64 {
  return replay<Sieve>(capacity);
}

export function replayTwoQueue(capacity: f64): f64 {
  return replay<TwoQueue>(capacity);
}

export function replayArc(capacity: f64): f64 {
  return replay<Arc>(capacity);
}

export function replaySlru(capacity: f64): f64 {
  return replay<Slru>(capacity);
}

export function replayS3Fifo(capacity: f64): f64 {
  return replay<S3Fifo>(capacity);
}

export function replayLirs(capacity: f64): f64 {
  return replay<Lirs>(capacity);
}

export function replayGdsf(capacity: f64): f64 {
  return replay<Gdsf>(capacity);
}

export function replayWTinyLfu(capacity: f64): f64 {
  return replay<WTinyLfu>(capacity);
}

export function replaySampledLru(capacity: f64): f64 {
  return replay<SampledLru>(capacity);
}

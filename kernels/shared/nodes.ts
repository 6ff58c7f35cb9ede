// AssemblyScript. What the policies of kernels/replay.ts share: weighted lists, as in src/cache/lists.ts and order.ts.
//
// A node is four words: its older and newer neighbours' addresses, its list (low four bits) with its value, and its
// weight. List n has its head at address 16n. The words after the heads hold the lists' totals and the driver's state.

export const NONE: u32 = 0;
export const QUEUE: u32 = 1;
export const MAX_VALUE: u32 = (1 << 27) - 1;

const TOTALS: u32 = 256;
const USED: u32 = 384;
const SPARED: u32 = 392;
/** The policy's parameters as doubles, in the order of its definition, and then addresses. */
const PARAMETERS: u32 = 416;
const SCRATCH: u32 = 448;
const SCALES: u32 = 452;
export const FIRST_NODE: u32 = 512;

export function startNodes(scratch: u32, scales: u32): void {
  memory.fill(0, 0, PARAMETERS);
  for (let head: u32 = 0; head < TOTALS; head += 16) {
    store<u32>(head, head);
    store<u32>(head, head, 4);
  }
  store<u32>(SCRATCH, scratch);
  store<u32>(SCALES, scales);
}

export function parameter(index: u32): f64 {
  return load<f64>(PARAMETERS + 8 * index);
}

/** Where the policy's own memory starts. It may be in any state. */
export function scratch(): u32 {
  return load<u32>(SCRATCH);
}

export function scaleOf(node: u32): f64 {
  const scales = load<u32>(SCALES);
  return scales === 0 ? 1 : load<f64>(scales + ((node - FIRST_NODE) >> 1));
}

export function shareOf(share: f64, capacity: i64, grain: i64): i64 {
  return grain * i64(floor<f64>(share * f64(capacity / grain) + 1e-9));
}

export function used(): i64 {
  return load<i64>(USED);
}

export function addUsed(change: i64): void {
  store<i64>(USED, used() + change);
}

export function spared(): u32 {
  return load<u32>(SPARED);
}

export function spare(node: u32): void {
  store<u32>(SPARED, node);
}

export function total(list: u32): i64 {
  return load<i64>(list << 3, TOTALS);
}

export function addTotal(list: u32, change: i64): void {
  store<i64>(list << 3, total(list) + change, TOTALS);
}

export function listOf(node: u32): u32 {
  return load<u32>(node, 8) & 15;
}

export function valueIn(node: u32): u32 {
  return load<u32>(node, 8) >> 4;
}

export function setState(node: u32, list: u32, value: u32): void {
  store<u32>(node, (value << 4) | list, 8);
}

export function weight(node: u32): i64 {
  return i64(load<u32>(node, 12));
}

export function older(node: u32): u32 {
  return load<u32>(node);
}

export function newer(node: u32): u32 {
  return load<u32>(node, 4);
}

export function isHead(node: u32): bool {
  return node < FIRST_NODE;
}

/** The oldest of a list that may be evicted, or else its head. */
export function oldest(list: u32): u32 {
  const node = newer(list << 4);
  return node === spared() ? newer(node) : node;
}

/** This and `linkAfter` leave the state and the totals alone. */
export function cut(node: u32): void {
  const before = older(node);
  const after = newer(node);
  store<u32>(before, after, 4);
  store<u32>(after, before);
}

export function linkAfter(anchor: u32, node: u32): void {
  const after = newer(anchor);
  store<u32>(node, anchor);
  store<u32>(node, after, 4);
  store<u32>(anchor, node, 4);
  store<u32>(after, node);
}

export function append(list: u32, node: u32): void {
  const newest = older(list << 4);
  store<u32>(node, newest);
  store<u32>(node, list << 4, 4);
  store<u32>(newest, node, 4);
  store<u32>(list << 4, node);
}

/** Makes a node the newest of the list that it is in. */
export function refresh(list: u32, node: u32): void {
  cut(node);
  append(list, node);
}

/** This and `push` clear the value. */
export function unlink(list: u32, node: u32): void {
  cut(node);
  addTotal(list, -weight(node));
  setState(node, NONE, 0);
}

export function push(list: u32, node: u32): void {
  append(list, node);
  addTotal(list, weight(node));
  setState(node, list, 0);
}

export function move(from: u32, to: u32, node: u32): void {
  cut(node);
  addTotal(from, -weight(node));
  push(to, node);
}

export function discard(list: u32, node: u32): void {
  unlink(list, node);
  addUsed(-weight(node));
}

export function trim(list: u32, limit: i64): void {
  const most = max<i64>(0, limit);
  while (total(list) > most) unlink(list, newer(list << 4));
}

export function haunt(list: u32, node: u32, limit: i64): void {
  if (weight(node) > limit) return;
  push(list, node);
  trim(list, limit);
}

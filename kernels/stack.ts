// AssemblyScript. The hot path of every streaming method: it numbers keys, measures their LRU stack distances, and
// fills the residual monitor's histograms. src/curve/exact/key-stack.ts lays out the memory, and explains the methods.
//
// Each key has a row: the key (8 bytes), the time slot of its last use (4), and then the monitor's three words.

let rows: u32 = 0;
let rowBytes: u32 = 0;
let table: u32 = 0;
let tableMask: u32 = 0;
let holes: u32 = 0;
let tree: u32 = 0;
let slotWords: u32 = 0;
let end: u32 = 0;
/** Keys numbered; keys that the stack has met; and the next time slot. */
let size: u32 = 0;
let stacked: u32 = 0;
let now: u32 = 0;

/** Odd, so that probing reaches every entry, and long enough to step over a group of neighbours. */
const PROBE_STEP: u32 = 33;
/** An entry of the table is an id plus one, or 0. Its top four bits are from the hash, and spare most false looks. */
const ID_BITS: u32 = (1 << 28) - 1;
const COLD: i32 = -1;

/** Sixteen neighbouring blocks get neighbouring entries, so a long request touches few cache lines. */
function home(key: u64): u32 {
  const golden = (u64(0x9e3779b9) << 32) | 0x7f4a7c15;
  const mixed = (key >> 4) * golden;
  return u32(((mixed ^ (mixed >> 32)) * golden) >> 32) + u32(key & 15);
}

function rowOf(id: u32): u32 {
  return rows + id * rowBytes;
}

export function keyCount(): u32 {
  return size;
}

/** Starts afresh from the first `keys` rows, with room for `capacity`. The rest of the memory may be in any state. */
export function rebuild(first: u32, bytesEach: u32, keys: u32, capacity: u32, memoryEnd: u32): void {
  rows = first;
  rowBytes = bytesEach;
  table = rowOf(capacity);
  tableMask = 2 * capacity - 1;
  holes = table + 8 * capacity;
  slotWords = capacity >> 4;
  tree = holes + 8 * slotWords;
  end = memoryEnd - 128;
  memory.fill(end, 0, 64);
  memory.fill(end + 64, 255, 64);
  stacked = min(stacked, keys);
  size = keys;
  memory.fill(table, 0, holes - table);
  for (let id: u32 = 0; id < size; id++) {
    const hash = home(load<u64>(rowOf(id)));
    let entry = hash & tableMask;
    while (load<u32>(table + 4 * entry) !== 0) entry = (entry + PROBE_STEP) & tableMask;
    store<u32>(table + 4 * entry, (hash & ~ID_BITS) | (id + 1));
  }
  if (rowBytes > 8) squeeze();
}

/** Numbers the keys from `from` to `to`, stopping before one that would make more than `room`. Returns where. */
export function intern(keys: u32, ids: u32, from: u32, to: u32, room: u32): u32 {
  const first = rows;
  const stride = rowBytes;
  let count = size;
  let id: u32 = 0;
  let i = from;
  for (; i < to; i++) {
    const key = load<u64>(keys + 8 * i);
    // Blocks that first came together tend to come together again, so try the next id before hashing.
    id++;
    if (id >= count || load<u64>(first + id * stride) !== key) {
      const hash = home(key);
      const tag = hash & ~ID_BITS;
      let entry = hash & tableMask;
      for (id = load<u32>(table + 4 * entry); id !== 0; id = load<u32>(table + 4 * entry)) {
        if ((id ^ tag) <= ID_BITS && load<u64>(first + ((id ^ tag) - 1) * stride) === key) break;
        entry = (entry + PROBE_STEP) & tableMask;
      }
      if (id === 0) {
        if (count >= room) break;
        store<u64>(first + count * stride, key);
        id = tag | ++count;
        store<u32>(table + 4 * entry, id);
      }
      id = (id ^ tag) - 1;
    }
    store<u32>(ids + 4 * i, id);
  }
  size = count;
  return i;
}

function bitsBelow(slot: u32): u32 {
  return u32(popcnt<u64>(load<u64>(holes + 8 * (slot >> 6)) & ((u64(1) << u64(slot)) - 1)));
}

function setBit(slot: u32): void {
  const word = holes + 8 * (slot >> 6);
  store<u64>(word, load<u64>(word) | (u64(1) << u64(slot)));
}

/** Closes up the holes: each key's slot becomes its rank in the order of last use. */
export function squeeze(): void {
  memory.fill(holes, 0, tree - holes);
  for (let id: u32 = 0; id < stacked; id++) setBit(load<u32>(rowOf(id), 8));
  for (let word: u32 = 0, before: u32 = 0; word < slotWords; word++) {
    store<u32>(tree + 4 * word, before);
    before += u32(popcnt<u64>(load<u64>(holes + 8 * word)));
  }
  for (let id: u32 = 0; id < stacked; id++) {
    const slot = load<u32>(rowOf(id), 8);
    store<u32>(rowOf(id), load<u32>(tree + 4 * (slot >> 6)) + bitsBelow(slot), 8);
  }
  memory.fill(holes, 0, end - holes);
  now = stacked;
}

// The tree has 16 children to a node, and each holds the holes under its elder siblings. So a query reads one word
// on each level, and an update is four vector additions on each, with no branch to mispredict.

function holesBefore(word: u32): u32 {
  let total: u32 = 0;
  for (let level = tree, width = slotWords, at = word; width > 1; level += 4 * width, width = (width + 15) >> 4) {
    total += load<u32>(level + 4 * at);
    at >>= 4;
  }
  return total;
}

function addMasked(at: u32, mask: u32, count: v128): void {
  v128.store(at, i32x4.add(v128.load(at), v128.and(count, v128.load(mask))));
}

/** From `end` on lie 16 words of zeros and 16 of ones, so each child's mask of younger siblings is a stretch of them. */
function addHoles(word: u32, count: u32): void {
  const counts = i32x4.splat(count);
  for (let level = tree, width = slotWords, at = word; width > 1; level += 4 * width, width = (width + 15) >> 4) {
    const node = level + 4 * (at & ~15);
    const mask = end + 4 * (15 - (at & 15));
    addMasked(node, mask, counts);
    addMasked(node + 16, mask + 16, counts);
    addMasked(node + 32, mask + 32, counts);
    addMasked(node + 48, mask + 48, counts);
    at >>= 4;
  }
}

export function measure(ids: u32, distances: u32, count: u32): void {
  if (now + count > slotWords << 6) squeeze();
  let met = stacked;
  let lastSlot: u32 = -2;
  let distance: u32 = 0;
  // Holes in one word reach the tree together, which makes a sequential run far cheaper.
  let pendingWord: u32 = 0;
  let pending: u32 = 0;
  for (let i: u32 = 0; i < count; i++) {
    const id = load<u32>(ids + 4 * i);
    const slot = load<u32>(rowOf(id), 8);
    store<u32>(rowOf(id), now + i, 8);
    if (id === met) {
      met++;
      distance++;
      store<i32>(distances + 4 * i, COLD);
      continue;
    }
    if (slot >> 6 !== pendingWord) {
      addHoles(pendingWord, pending);
      pendingWord = slot >> 6;
      pending = 0;
    }
    // The block that followed the last one then, and follows it now, is as deep in the stack as that one was.
    if (slot !== lastSlot + 1) distance = met - 1 - (slot - holesBefore(pendingWord) - bitsBelow(slot));
    setBit(slot);
    pending++;
    lastSlot = slot;
    store<u32>(distances + 4 * i, distance);
  }
  addHoles(pendingWord, pending);
  stacked = met;
  now += count;
}

// The monitor. src/learn/residual/monitor.ts describes its histograms, and its space begins with these.
const FINE_BINS: u32 = 6144;
const COARSE: u32 = 128;
const FINE_WEIGHTS: u32 = FINE_BINS;
const CHANNELS: u32 = FINE_WEIGHTS + 8 * FINE_BINS;
const TABLES: u32 = CHANNELS + 8 * 8 * COARSE;
const IGNORED: u8 = 4;
const DETAILED_REUSES: u32 = 1 << 15;
let reuses: u32 = 0;
const MAX_USES: u32 = 1 << 30;

/** As in src/curve/sampling/log-histogram.ts, for a count times a stretch in 1/256ths. */
function fineBin(count: u32, stretch: u64): u32 {
  const value = (u64(count) * stretch) >> 8;
  const shift = 56 - clz<u64>(value | 128);
  return min(FINE_BINS - 1, u32((shift << 7) + (value >> shift)));
}

function addTo(histogram: u32, bin: u32, weight: f64): void {
  store<f64>(histogram + 8 * bin, load<f64>(histogram + 8 * bin) + weight);
}

/** `space` starts with the coarse bin of each fine one. `known` is the keys met before. Returns the counted first uses. */
export function monitor(
  space: u32,
  ids: u32,
  distances: u32,
  flags: u32,
  count: u32,
  known: u32,
  weight: f64,
  inDetail: bool,
): u32 {
  const stretch = u64(weight * 256 + 0.5);
  if (known === 0) reuses = 0;
  let seen = known;
  let cold: u32 = 0;
  for (let i: u32 = 0; i < count; i++) {
    const id = load<u32>(ids + 4 * i);
    const row = rowOf(id);
    const distance = load<i32>(distances + 4 * i);
    const isCounted = (load<u8>(flags + i) & IGNORED) === 0;
    if (!inDetail) {
      if (distance === COLD) cold += u32(isCounted);
      else if (isCounted) addTo(space + FINE_WEIGHTS, fineBin(distance, stretch), weight);
      continue;
    }
    if (distance === COLD) {
      store<u32>(row, 1, 12);
      store<u32>(row, 0, 16);
      store<u32>(row, ++seen, 20);
      cold += u32(isCounted);
      continue;
    }
    const uses = load<u32>(row, 12);
    const previous = u32(load<u8>(row, 16));
    const shortest = u32(load<u8>(row, 17));
    const longest = u32(load<u8>(row, 18));
    const newBetween = seen - load<u32>(row, 20);
    const fine = fineBin(distance, stretch);
    const bin = u32(load<u8>(space + fine));
    store<u32>(row, min(MAX_USES, uses + 1), 12);
    store<u32>(row, bin | ((uses === 1 ? bin : min(bin, shortest)) << 8) | (max(bin, longest) << 16), 16);
    store<u32>(row, seen, 20);
    if (!isCounted) continue;

    addTo(space + FINE_WEIGHTS, fine, weight);
    // The other histograms cost most of the time and need less precision, so a long trace gives them one reuse in four.
    const thinned = ++reuses > DETAILED_REUSES;
    if (thinned && (reuses >> 3) * 0x9e3779b9 >= 1 << 30) continue;
    const later = u32(uses > 1);
    const cells = space + TABLES + 8 * 5 * COARSE * bin;
    const detail = thinned ? 4 * weight : weight;
    const pastDetail = detail * f64(later);
    addTo(space + CHANNELS, (later + u32(uses > 2) + u32(uses > 7)) * COARSE + bin, detail);
    addTo(space + CHANNELS, (4 + later) * COARSE + load<u8>(space + fineBin(newBetween, stretch)), detail);
    addTo(space + CHANNELS, (6 + later) * COARSE + load<u8>(space + fineBin(distance - newBetween, stretch)), detail);
    addTo(cells, previous, pastDetail);
    addTo(cells, COARSE + shortest, pastDetail);
    addTo(cells, 2 * COARSE + longest, pastDetail);
    addTo(cells, 3 * COARSE + load<u8>(space + fineBin(seen - 1 - id, stretch)), detail);
    addTo(cells, 4 * COARSE + load<u8>(space + fineBin(id, stretch)), detail);
  }
  return cold;
}

import type { Random } from '../../base/random.js';
import { createCache, parsePolicy } from '../../cache/registry.js';
import { type AccessList, BATCH_ACCESSES, DELETE, EXPIRY, IGNORED } from '../../trace/batch.js';
import { HASH_RANGE, saltOf, sampleHash, WORD } from '../../trace/keys/key.js';
import { KeyTable } from '../../trace/keys/key-table.js';
import { type LoadedTrace, sliceOf } from '../../trace/load.js';
import { blockSource } from '../../trace/synthetic/patterns.js';
import { randomPattern } from './random-pattern.js';

/** A trace, or its first part, with its windows. */
export type Windowed = AccessList & Pick<LoadedTrace, 'windowEnds'>;

/** A window to be labelled. Its ids are dense, in order of first use. */
export interface Window extends AccessList {
  /** The share of the keys that it kept; a cache size shrinks by the same. */
  readonly rate: number;
}

export function windowsOf(trace: Windowed): AccessList[] {
  return trace.windowEnds.map((end, i) => sliceOf(trace, trace.windowEnds[i - 1] ?? 0, end));
}

/** The paper's split: the last 10% of the windows, or of the accesses if there are fewer than ten windows. */
export function splitTrace(trace: Windowed): [head: Windowed, tail: Windowed] {
  const { windowEnds, ids } = trace;
  const tailWindows = Math.floor(windowEnds.length / 10);
  const byAccesses = Math.floor(0.9 * ids.length);
  // A last window may be very short, and must not be all of the tail.
  const at = tailWindows > 0 ? (windowEnds.findLast((end) => end <= byAccesses) ?? byAccesses) : byAccesses;
  const tailEnds = tailWindows > 0 ? windowEnds.filter((end) => end > at) : [ids.length];
  return [
    { ...sliceOf(trace, 0, at), windowEnds: at > 0 ? [...windowEnds.filter((end) => end < at), at] : [] },
    { ...sliceOf(trace, at, ids.length), windowEnds: tailEnds.map((end) => end - at) },
  ];
}

function windowOfKeys(keys: Int32Array, length: number, rate: number): Window {
  const table = new KeyTable();
  const ids = new Int32Array(length);
  table.intern(keys, length, ids);
  return { ids, keys: table.keys, rate };
}

/** Sampled windows are thinned to a length in this range, which keeps their replay cheap. */
const SHORTEST = 12_000;
const LONGEST = 300_000;

/**
 * A stretch of a trace, of random place and length. A long one keeps only a sample of its keys, which leaves its
 * curves much the same at a smaller scale. With `regroup`, the blocks may also be made larger.
 */
export function cutWindow({ ids, keys, flags, bytes, windowEnds }: Windowed, random: Random, regroup: boolean): Window {
  const longest = Math.min(ids.length, 6 * (ids.length / windowEnds.length));
  const length = Math.ceil(random.logBetween(Math.min(longest / 12, 3 * SHORTEST), longest));
  const start = random.below(Math.max(1, ids.length - length + 1));
  const budget = Math.ceil(random.logBetween(SHORTEST, LONGEST));
  const rate = Math.min(1, budget / length);
  const shift = regroup && !bytes && random.next() < 0.2 ? 1 + random.below(5) : 0;
  const salt = saltOf(random.below(2 ** 31));
  const kept = new Int32Array(2 * Math.min(length, 3 * budget));
  const positions: number[] = [];
  let count = 0;
  for (let i = start; i < Math.min(ids.length, start + length) && 2 * count < kept.length; i++) {
    const low = keys[2 * ids[i]] >> shift;
    const high = keys[2 * ids[i] + 1];
    if (sampleHash(low, high, salt) >= rate * HASH_RANGE) continue;
    if (bytes) positions.push(i);
    kept[2 * count] = low;
    kept[2 * count++ + 1] = high;
  }
  const ofObjects = bytes && {
    bytes: Float64Array.from(positions, (i) => bytes[i]),
    flags: Uint8Array.from(positions, (i) => flags?.[i] ?? 0),
  };
  return { ...windowOfKeys(kept, count, rate), ...ofObjects };
}

export function syntheticWindow(random: Random): Window {
  const length = Math.ceil(random.logBetween(SHORTEST, LONGEST));
  const nextBlock = blockSource(randomPattern(random, length), random);
  const keys = new Int32Array(2 * length);
  for (let i = 0; i < length; i++) {
    const block = nextBlock();
    keys[2 * i] = block;
    keys[2 * i + 1] = block / WORD;
  }
  return windowOfKeys(keys, length, 1);
}

/** A window of the given ids, which need be neither dense nor in order. */
function windowOfIds(ids: ArrayLike<number>, rate: number): Window {
  const keys = new Int32Array(2 * ids.length);
  for (let i = 0; i < ids.length; i++) keys[2 * i] = ids[i];
  return windowOfKeys(keys, ids.length, rate);
}

/** Two workloads on one cache, taking turns in bursts of random length. */
export function mixedWindow(first: Window, second: Window, random: Random): Window {
  const sources = [first.ids, second.ids];
  const taken = [0, 0];
  const ids = new Int32Array(first.ids.length + second.ids.length);
  const burst = random.logBetween(1, 4 * BATCH_ACCESSES);
  for (let i = 0, source = 0; i < ids.length; i++) {
    const left = first.ids.length - taken[0];
    if (random.next() * burst < 1 || taken[source] === sources[source].length) {
      source = random.next() * (ids.length - i) < left ? 0 : 1;
    }
    ids[i] = 2 * sources[source][taken[source]++] + source;
  }
  return windowOfIds(ids, 1);
}

/** Sometimes the same window, sometimes reversed, and sometimes as a lower tier would see it: an upper one's misses. */
export function varied(window: Window, random: Random): Window {
  const choice = random.next();
  if (choice < 0.12) return windowOfIds(window.ids.toReversed(), window.rate);
  if (choice > 0.27) return window;
  const footprint = window.ids.reduce((most, id) => Math.max(most, id + 1), 0);
  const size = Math.ceil(footprint * random.logBetween(0.003, 0.2));
  const upper = createCache(parsePolicy(random.pick(['lru', 'fifo', '2q'])), size);
  return windowOfIds(
    window.ids.filter((id) => !upper.access(id)),
    window.rate,
  );
}

/** Gives a window's keys synthetic sizes, which may go with how early they came. Half of the time some have a TTL. */
export function asObjects(window: Window, random: Random): Window {
  const { ids, keys, rate } = window;
  const [spread, trend] = [random.between(0, 2.2), random.between(-1.5, 1.5)];
  const count = keys.length / 2;
  const sizes = Float64Array.from({ length: count }, (_, id) =>
    Math.ceil(Math.min(1e7, 1000 * Math.exp(spread * random.normal() + (trend * id) / count))),
  );
  const [mortalShare, ttl] = [Math.max(0, random.between(-1, 1)), Math.ceil(ids.length * random.logBetween(0.02, 0.6))];
  const isMortal = Uint8Array.from(sizes, () => Number(random.next() < mortalShare));
  const births = new Int32Array(count).fill(-1);
  const entries: number[] = [];
  const bytes: number[] = [];
  for (let i = 0; i < ids.length; i++) {
    const old = i >= ttl ? ids[i - ttl] : -1;
    if (old >= 0 && isMortal[old] && births[old] === i - ttl) {
      births[old] = -1;
      entries.push(old);
      bytes.push(0);
    }
    if (births[ids[i]] < 0) births[ids[i]] = i;
    entries.push(ids[i]);
    bytes.push(sizes[ids[i]]);
  }
  const flags = Uint8Array.from(bytes, (size) => (size > 0 ? 0 : DELETE | EXPIRY | IGNORED));
  return { ids: Int32Array.from(entries), keys, rate, flags, bytes: Float64Array.from(bytes) };
}

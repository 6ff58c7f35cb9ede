import { clamp } from '../../base/statistics.js';
import type { Routed, Stretch } from './chain.js';
import { CONTINUES, type Places, REMOVAL, Stream, UNCOUNTED } from './stream.js';

/** A shorter trace is searched exactly. */
export const LONG_TRACE = 250_000;
/** A miniature has this share of the events, within these bounds. */
const SHARE = 1 / 64;
const LEAST_EVENTS = 60_000;
const MOST_EVENTS = 500_000;
/** Fewer objects than this cannot stand for the rest. A trace with few is thinned in time instead. */
const LEAST_OBJECTS = 3000;
/** It is then cut into so many pieces, of which the first few only warm the tiers. */
const PIECES = 16;
const WARMING_PIECES = 2;
const OCTAVES = 64;
const MOST_USES = 2 ** 16 - 1;

/**
 * For each object, how many it stands for, or 0 if it is left out. Half of its chance is the same for all, and half goes
 * by its size. Objects are drawn at even steps along an order by uses and then by size, so that every kind has its due.
 */
function drawObjects({ stream, places }: Routed, objects: number, rate: number): Int32Array {
  // This pass is most of a miniature's cost, so it jumps about in only one small array. An object has its first size.
  const uses = new Uint16Array(objects);
  const sizes = new Float64Array(objects);
  const { length, places: events, kinds: eventKinds, sizes: eventSizes } = stream;
  const { objectOf } = places;
  let allBytes = 0;
  for (let i = 0; i < length; i++) {
    if (eventKinds[i] & REMOVAL) continue;
    const object = objectOf ? objectOf[events[i]] : events[i];
    const before = uses[object];
    if (before < MOST_USES) uses[object] = before + 1;
    if (before > 0) continue;
    sizes[object] = eventSizes ? eventSizes[i] : 1;
    allBytes += sizes[object];
  }
  const meanSize = allBytes / objects;
  const scales = new Int32Array(objects);
  const kinds = new Uint16Array(objects);
  const chances = new Float64Array(OCTAVES * OCTAVES + 1);
  for (let object = 0; object < objects; object++) {
    scales[object] = Math.max(1, Math.round(2 / (rate * (1 + sizes[object] / meanSize))));
    // The busiest come first, and so are passed over: they nearly always hit, and would make the miniature long.
    kinds[object] = OCTAVES * Math.clz32(uses[object]) + 31 - Math.clz32(Math.min(1 + sizes[object], 2 ** 31));
    chances[kinds[object] + 1] += 1 / scales[object];
  }
  for (let kind = 1; kind < chances.length; kind++) chances[kind] += chances[kind - 1];
  for (let object = 0; object < objects; object++) {
    const before = chances[kinds[object]];
    chances[kinds[object]] += 1 / scales[object];
    if (scales[object] > 1 && Math.floor(chances[kinds[object]]) === Math.floor(before)) scales[object] = 0;
  }
  return scales;
}

/** The places of the objects that were drawn, and the new number of each old place, or -1. */
function drawnPlaces({ starts, nodeOf, objectOf }: Places, objectScales: Int32Array): [Places, Int32Array] {
  const newPlaces = new Int32Array(starts[starts.length - 1]).fill(-1);
  const newObjects = new Map<number, number>();
  const kept: { object: number; node: number; scale: number }[] = [];
  const placeOf: number[] = [];
  const newStarts = starts.map((start, node) => {
    const newStart = kept.length;
    for (let place = start; place < starts[node + 1]; place++) {
      const old = objectOf ? objectOf[place] : place;
      if (objectScales[old] === 0) continue;
      const object = newObjects.get(old) ?? newObjects.size;
      newObjects.set(old, object);
      placeOf[object] = kept.length;
      newPlaces[place] = kept.length;
      kept.push({ object, node, scale: objectScales[old] });
    }
    return newStart;
  });
  const ofNodes = nodeOf && {
    nodeOf: Uint16Array.from(kept, ({ node }) => node),
    objectOf: Int32Array.from(kept, ({ object }) => object),
    placeOf: Int32Array.from(placeOf),
  };
  return [{ starts: newStarts, ...ofNodes, scales: Int32Array.from(kept, ({ scale }) => scale) }, newPlaces];
}

/**
 * A sample of a trace's objects, each of which weighs and counts as much as those that it stands for. Tiers keep their
 * sizes. It has about `events` events, and at least `leastRate` of the objects.
 */
export function miniatureOf(
  routed: Routed,
  events = clamp(SHARE * routed.stream.length, LEAST_EVENTS, MOST_EVENTS),
  leastRate = 0,
): Routed {
  const { stream: whole, places: allPlaces, unitBytes } = routed;
  const objects = allPlaces.placeOf?.length ?? allPlaces.starts[1];
  const share = events / whole.length;
  const rate = clamp(Math.max(LEAST_OBJECTS / objects, leastRate), share, 1);
  const [places, newPlaces] = drawnPlaces(allPlaces, drawObjects(routed, objects, rate === 1 ? 2 : rate));
  const stream = new Stream(whole.sizes !== undefined);
  // A bit for each place fits the processor's cache, where `newPlaces` does not.
  const isDrawn = new Int32Array((newPlaces.length >> 5) + 1);
  for (let place = 0; place < newPlaces.length; place++) if (newPlaces[place] >= 0) isDrawn[place >> 5] |= 1 << place;
  /** Takes the given ranges of events as one stretch. */
  function take(ranges: readonly number[][]): Stretch {
    let accesses = 0;
    let requests = 0;
    for (const [start, end] of ranges) {
      for (let i = start; i < end; i++) {
        const kind = whole.kinds[i];
        const place = whole.places[i];
        if (isDrawn[place >> 5] & (1 << place)) stream.push(newPlaces[place], kind, whole.sizes ? whole.sizes[i] : 1);
        if (!(kind & (REMOVAL | UNCOUNTED))) accesses++;
        if (!(kind & (REMOVAL | CONTINUES))) requests++;
      }
    }
    stream.endStretch();
    return { accesses, requests };
  }
  const duration = (2 * share) / rate;
  const start = whole.ends[whole.ends.length - 2] ?? 0;
  const pieces = Array.from({ length: PIECES }, (_, i) =>
    [i, i + duration].map((at) => start + Math.floor(((whole.length - start) * at) / PIECES)),
  );
  const parts =
    duration >= 1
      ? [[[0, start]], [[start, whole.length]]]
      : [pieces.slice(0, WARMING_PIECES), pieces.slice(WARMING_PIECES)];
  const stretches = parts.map(take);
  return stretches[1].accesses > 0 ? { stream, places, unitBytes, stretches } : routed;
}

import { grown } from '../../base/memory.js';
import { checkHeld } from '../../trace/load.js';

/** Bits of an event's kind. One that is neither an offer nor a removal is a lookup. */
export const OFFER = 1;
export const REMOVAL = 2;
export const UNCOUNTED = 4;
export const OVERWRITES = 8;
/** A later block of the same request. */
export const CONTINUES = 16;

/**
 * An object on a node is a place. Each node's places are numbered in a run of their own, so a node's caches need
 * room only for the objects that it sees.
 */
export interface Places {
  /** Node n has the places from `starts[n]` up to `starts[n + 1]`. */
  readonly starts: readonly number[];
  /** For each place, its node and its object; absent where there is one node. */
  readonly nodeOf?: Uint16Array;
  readonly objectOf?: Int32Array;
  /** For each object, one of its places. */
  readonly placeOf?: Int32Array;
  /** In a miniature: for each place, how many objects it stands for. */
  readonly scales?: Int32Array;
}

/** What reaches a tier, in order. */
export class Stream {
  length = 0;
  places = new Int32Array(0);
  kinds = new Uint8Array(0);
  /** Blocks have none. */
  sizes: Float64Array | undefined;
  /** Where each stretch ends. Every stream of a trace has the same stretches. */
  ends: number[] = [];

  constructor(hasSizes: boolean, room = 0) {
    if (hasSizes) this.sizes = new Float64Array(0);
    this.reserve(room);
  }

  push(place: number, kind: number, size: number): void {
    if (this.length === this.places.length) this.reserve(this.length + 1);
    if (this.sizes) this.sizes[this.length] = size;
    this.places[this.length] = place;
    this.kinds[this.length++] = kind;
  }

  endStretch(): void {
    this.ends.push(this.length);
  }

  clear(): void {
    this.length = 0;
    this.ends = [];
  }

  private reserve(room: number): void {
    checkHeld(room);
    this.places = grown(this.places, room);
    this.kinds = grown(this.kinds, room);
    this.sizes &&= grown(this.sizes, room);
  }
}

import { grown, renumberRows } from '../../base/memory.js';

export const LOT_RANGE = 2 ** 30;

/**
 * The nth key to appear draws n times the golden ratio, modulo 1. That takes an even share of every run of keys
 * that came together, and such keys tend to behave alike, so the sample is far less noisy than one drawn by hash.
 */
export function lotOf(serial: number): number {
  return Math.imul(serial, 0x9e3779b9) >>> 2;
}

/** Keeps each key's place in the order of appearance. That is its id, until ids are first renumbered. */
export class Serials {
  private serials: Int32Array | undefined;
  private known = 0;
  private next = 0;

  /** Hears how many keys there are now. Returns their serial numbers, unless those are their ids. */
  upTo(size: number): Int32Array | undefined {
    this.serials &&= grown(this.serials, size);
    const { serials } = this;
    for (let id = this.known; serials && id < size; id++) serials[id] = this.next + id - this.known;
    this.next = (this.next + size - this.known) | 0;
    this.known = size;
    return serials;
  }

  renumber(newIds: Int32Array): void {
    this.serials ??= Int32Array.from(newIds.keys());
    this.known = renumberRows(this.serials, 1, newIds);
  }
}

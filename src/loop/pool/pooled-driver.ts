import { Driver } from '../../cache/driver.js';
import type { Order } from '../../cache/order.js';

/** A policy's queues are sized for a little more than it holds, so that they need not be resized at every step. */
const SLACK = 1.02;

/** The decisions that a cache in a pool does not make by itself. */
export interface Landlord {
  /** The most that it may ever hold, and the most that it can hold now without an eviction. */
  reach(): number;
  room(): number;
  /** Whether an entry of this weight, which would add `more`, is to be let in. */
  admits(weight: number, more: number): boolean;
  makeRoom(weight: number): void;
  /** An entry this light is let in, however small the policy's queue for newcomers has become. */
  lightWeight(): number;
}

/** Runs a policy in a cache that has no capacity of its own. Its queues are sized for the room that the cache has now. */
export class PooledDriver extends Driver {
  constructor(
    order: Order,
    private readonly landlord: Landlord,
  ) {
    super(order, 0);
  }

  /** Call this after the cache has lost entries. */
  shrink(): void {
    // The pool is over-full while room is made for an entry that has grown.
    const room = Math.max(this.landlord.room(), this.order.used);
    if (this.capacity > SLACK * SLACK * room + 2) this.resize(room);
  }

  protected override fits(weight: number, more: number): boolean {
    const { landlord, order } = this;
    if (!landlord.admits(weight, more)) return false;
    const wanted = Math.max(landlord.room(), Math.min(landlord.reach(), order.used + more));
    if (wanted > this.capacity || this.capacity > SLACK * SLACK * wanted + 2)
      this.resize(Math.max(wanted, Math.min(landlord.reach(), Math.ceil(SLACK * wanted))));
    order.entryLimit = Math.max(order.entryLimit, landlord.lightWeight());
    return true;
  }

  protected override isShortOf(weight: number): boolean {
    return this.order.used + weight > this.landlord.room();
  }

  protected override makeRoom(weight: number): void {
    this.landlord.makeRoom(weight);
  }
}

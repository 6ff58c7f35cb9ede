import { Driver } from '../../cache/driver.js';
import { NOBODY, type Order } from '../../cache/order.js';

/** A policy's queues are sized for a little more than it holds, so that they need not be resized at every step. */
const SLACK = 1.02;

/** The decisions that a cache in a pool does not make by itself. */
export interface Landlord<Tenant> {
  /** The most that it may ever hold, and the most that it can hold now without an eviction. */
  reachOf(tenant: Tenant): number;
  roomOf(tenant: Tenant): number;
  /** Whether an entry of this weight, which would add `more` than there is room for, is to be let in. */
  admits(tenant: Tenant, weight: number, more: number): boolean;
  makeRoom(tenant: Tenant, weight: number): void;
  /** An entry this light is let in, however small the policy's queue for newcomers has become. */
  readonly lightWeight: number;
}

/** Runs a policy in a cache that has no capacity of its own. Its queues are sized for the room that the cache has now. */
export class PooledDriver<Tenant> extends Driver {
  constructor(
    order: Order,
    private readonly landlord: Landlord<Tenant>,
    private readonly tenant: Tenant,
  ) {
    super(order, 0);
  }

  /** The weight that it can evict: all but an entry that is being replaced. */
  get evictable(): number {
    const { used, spared, lists } = this.order;
    return spared === NOBODY ? used : used - lists.weight(spared);
  }

  /** Call this after the cache has lost entries. */
  shrink(): void {
    // The pool is over-full while room is made for an entry that has grown.
    const room = Math.max(this.landlord.roomOf(this.tenant), this.order.used);
    if (this.capacity > SLACK * SLACK * room + 2) this.resize(room);
  }

  protected override fits(weight: number, more: number): boolean {
    const { landlord, tenant, order } = this;
    if (this.isShortOf(more) && !landlord.admits(tenant, weight, more)) return false;
    // No policy expects an entry above its capacity, and one can exceed the reach while another's minimum is unused.
    const wanted = Math.max(weight, landlord.roomOf(tenant), Math.min(landlord.reachOf(tenant), order.used + more));
    if (wanted > this.capacity || this.capacity > SLACK * SLACK * wanted + 2)
      this.resize(Math.max(wanted, Math.min(landlord.reachOf(tenant), Math.ceil(SLACK * wanted))));
    order.entryLimit = Math.max(order.entryLimit, landlord.lightWeight);
    return true;
  }

  protected override isShortOf(weight: number): boolean {
    return this.order.used + weight > this.landlord.roomOf(this.tenant);
  }

  protected override makeRoom(weight: number): void {
    if (this.isShortOf(weight)) this.landlord.makeRoom(this.tenant, weight);
  }
}

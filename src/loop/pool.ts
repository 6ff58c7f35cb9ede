import type { Scheme } from '../allocate/scheme.js';
import type { Tenant } from '../allocate/tenant.js';
import { IndexedHeap } from '../base/heap.js';
import { Driver } from '../cache/driver.js';
import type { Objects, Order } from '../cache/order.js';
import { NOBODY } from '../cache/order.js';
import { objectDefinition } from '../cache/registry.js';
import type { LoopSettings } from './loop.js';
import { Loop } from './loop.js';
import type { TenantWatch } from './tenant-watch.js';

/** A share's policy is shaped for a little more than it holds, so that it need not be reshaped at every step. */
const SLACK = 1.02;

/** What the shares of a pool have in common. */
class Budget {
  used = 0;
  readonly shares: Share[] = [];
  /** The share that is farthest above its target is on top. */
  readonly excess = new IndexedHeap();

  constructor(readonly capacity: number) {}
}

/** A tenant's cache in a pool. Its size is a target and not a wall: it evicts only when the pool is full. */
export class Share extends Driver {
  /** Called before it is made to evict, and returns whether that freed something that was of no use. */
  dropWorthless: (() => boolean) | undefined;
  /** Its part of the budget's `used`. */
  private booked = 0;

  constructor(
    order: Order,
    readonly watch: TenantWatch,
    private readonly budget: Budget,
    readonly index: number,
  ) {
    super(order, 0);
  }

  override access(id: number, weight = 1): boolean {
    const hit = super.access(id, weight);
    if (this.order.used !== this.booked) this.book();
    return hit;
  }

  /** A hit that changes no size. */
  touch(id: number): void {
    this.order.hit(id);
    if (this.order.used !== this.booked) this.book();
  }

  override remove(id: number): void {
    super.remove(id);
    this.book();
  }

  /** Brings the budget, and the shape of its policy, up to date with what it holds and its target. */
  book(): void {
    const { used } = this.order;
    this.budget.used += used - this.booked;
    this.booked = used;
    this.rank();
    const wanted = Math.max(this.watch.size, used);
    if (this.capacity < wanted || this.capacity > SLACK * SLACK * wanted + 2) this.resize(wanted);
  }

  protected override fits(weight: number, more: number): boolean {
    const { budget, watch, order } = this;
    // What is beyond its target and the pool's free room, it could get only by flushing the others.
    const room = Math.max(
      watch.size,
      order.used + budget.capacity - budget.used,
      Math.min(weight, Math.max(1, budget.capacity / 100)),
    );
    if (weight > Math.min(room, watch.tenant.max)) return false;
    if (weight > Math.max(watch.size, order.used) && this.isShortOf(more) && !this.canBorrow(weight - order.used))
      return false;
    const grownTo = this.isShortOf(more) ? weight : order.used + more;
    if (grownTo > this.capacity) this.resize(Math.min(watch.tenant.max, Math.ceil(SLACK * grownTo)));
    return true;
  }

  protected override isShortOf(weight: number): boolean {
    const { budget, order } = this;
    return (
      budget.used + order.used - this.booked + weight > budget.capacity || order.used + weight > this.watch.tenant.max
    );
  }

  protected override makeRoom(weight: number): void {
    const { budget, order, watch } = this;
    while (this.isShortOf(weight)) {
      const own = order.used - (order.spared === NOBODY ? 0 : order.lists.weight(order.spared));
      if (own > 0 && order.used + weight > watch.size) {
        order.evict();
        continue;
      }
      budget.excess.delete(this.index);
      const donor = budget.shares[budget.excess.top];
      if (!donor.dropWorthless?.()) donor.order.evict();
      donor.book();
    }
    if (!budget.excess.has(this.index)) this.rank();
  }

  /** A share that is down to its minimum has nothing to give. */
  private rank(): void {
    const { size, watch } = this;
    this.budget.excess.set(this.index, size <= watch.tenant.min ? Number.MAX_VALUE : watch.size - size);
  }

  /** Whether the others, and the free room, can give this much without going below their minimums. */
  private canBorrow(weight: number): boolean {
    const { shares, capacity, used } = this.budget;
    let spare = capacity - used;
    for (let i = 0; i < shares.length && spare < weight; i++)
      if (shares[i] !== this) spare += Math.max(0, shares[i].size - shares[i].watch.tenant.min);
    return spare >= weight;
  }
}

/** Accesses between plans: this many, but more with many tenants and fewer at the start. */
const INTERVAL = 20_000;
const INTERVAL_PER_TENANT = 400;
const FIRST_INTERVAL = 1000;
/** Counts halve over this many accesses. */
const HALF_LIFE = 1.5e6;
const STALE_SHARE = 0.1;
/** A policy other than LRU loses its history with its entries. So one is taken only if it would save a miss elsewhere within this many accesses. */
const PAYBACK = 3e6;

/**
 * Caches that share a capacity. While there is room, nobody evicts. Then a tenant above its target evicts its own, and
 * one below takes from whoever is farthest above. So a plan costs nothing until the space is needed, and can come often.
 */
export class Pool {
  private readonly budget: Budget;
  private untilPlan = FIRST_INTERVAL;
  private interval = FIRST_INTERVAL;

  private constructor(
    private readonly loop: Loop,
    capacity: number,
  ) {
    this.budget = new Budget(capacity);
  }

  static async start(scheme: Scheme, settings: LoopSettings): Promise<Pool> {
    return new Pool(
      await Loop.start(scheme, { ...settings, history: true, maxMove: 1, staleShare: STALE_SHARE }),
      settings.capacity,
    );
  }

  add(tenants: readonly Tenant[], objects: Objects = {}): Share[] {
    const { budget, loop } = this;
    const orders = tenants.map(({ policy }) => objectDefinition(policy).order(policy.parameters, objects));
    loop.add(tenants);
    const added = tenants.map(
      ({ name }, i) => new Share(orders[i], loop.watchOf(name), budget, budget.shares.length + i),
    );
    for (const share of added) budget.shares.push(share);
    this.retarget();
    return added;
  }

  /** What the tenant holds is dropped. */
  remove(share: Share): void {
    this.loop.remove(share.watch.tenant.name);
    share.watch.size = 0;
    share.resize(0);
    this.retarget();
  }

  /** Call this after each access that is counted. */
  tick(): void {
    if (--this.untilPlan <= 0) this.plan();
  }

  private plan(): void {
    const elapsed = this.interval;
    this.interval = Math.min(
      Math.ceil(1.2 * elapsed),
      Math.max(INTERVAL, INTERVAL_PER_TENANT * this.loop.watches.size),
    );
    this.untilPlan = this.interval;
    this.loop.decide(0.5 ** (elapsed / HALF_LIFE), elapsed / PAYBACK);
    this.retarget();
  }

  private retarget(): void {
    for (const share of this.budget.shares) share.book();
  }
}

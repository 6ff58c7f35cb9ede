import { idOf, weightOf } from '../trace/recorded.js';
import type { Objects, Order } from './order.js';

/** A cache of unit-size blocks under some replacement policy. Blocks are small integers, numbered from 0. */
export interface Cache {
  /** Blocks held now. Never more than the capacity. */
  readonly size: number;
  /** Returns whether the block was held. On a miss, it evicts while full and then inserts. */
  access(id: number): boolean;
  /** Sets the capacity, evicting down to it at once. Any capacity from 0 up is valid. */
  resize(capacity: number): void;
  /** Drops a block, if it is held. Only read-only caching needs this, to invalidate on a write. */
  remove?(id: number): void;
}

export interface PolicyParameter {
  readonly default: number;
  readonly min: number;
  readonly max: number;
  readonly integer?: boolean;
  readonly description?: string;
}

export interface PolicyDefinition {
  /** Lower-case letters, digits, `-` and `_`. */
  readonly name: string;
  readonly description?: string;
  readonly parameters?: Readonly<Record<string, PolicyParameter>>;
  /** Promises that nothing is evicted until the cache is full, so that sizes past the footprint need no replay. */
  readonly evictsOnlyWhenFull?: boolean;
  create(capacity: number, parameters: Readonly<Record<string, number>>): Cache;
}

/** A built-in online policy. It gives only an order, so the driver can run it on blocks and on objects alike. */
export interface OrderDefinition extends Omit<PolicyDefinition, 'create'> {
  order(parameters: Readonly<Record<string, number>>, objects: Objects): Order;
}

/** A policy that must know the future, and so has a whole-trace replay in place of a cache. */
export interface OfflineDefinition extends Omit<PolicyDefinition, 'create'> {
  /** `accesses` is as for `replay`. Returns the misses at each size; with `weights`, what they add up to. */
  replay(accesses: Int32Array, footprint: number, sizes: readonly number[], weights?: Float32Array): number[];
}

/** A definition with its parameters settled. */
export interface Policy {
  /** The name, then any parameters that differ from their defaults: `2q:in=0.1`. */
  readonly label: string;
  readonly parameters: Readonly<Record<string, number>>;
  readonly definition: PolicyDefinition | OrderDefinition | OfflineDefinition;
}

/** ⌊share × capacity⌋, for decimal shares that binary arithmetic leaves a hair short. */
export function shareOf(share: number, capacity: number): number {
  return Math.floor(share * capacity + 1e-9);
}

/** Runs recorded accesses through a cache, and counts the misses. */
export function replay(cache: Cache, accesses: Int32Array): number {
  let misses = 0;
  for (let i = 0; i < accesses.length; i++) {
    if (!cache.access(idOf(accesses[i]))) misses += weightOf(accesses[i]);
  }
  return misses;
}

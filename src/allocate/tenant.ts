// A tenant is given as TenantOptions, and settled as a Tenant. With its curve it is a Demand.

import type { Policy } from '../cache/policy.js';
import type { Curve } from '../curve/curve.js';
import { missRatioAt } from '../curve/curve.js';
import type { Bounds } from './bounds.js';
import type { WriteUse } from './write-use.js';

export interface TenantOptions {
  name: string;
  /** The replacement policy of its cache; the controller's unless given. */
  policy?: string;
  min?: number;
  max?: number;
  /** What one of its misses costs, against those of the others; 1 unless given. */
  priority?: number;
}

/** A bound on mean latency: in milliseconds, or as a share above that under an equal split. */
export type Slo = { readonly latency: number } | { readonly tolerance: number };

/** What stays true of a tenant. Sizes are in blocks, or for objects in bytes. */
export interface Tenant extends Bounds {
  readonly name: string;
  readonly priority: number;
  readonly policy: Policy;
  /** The blocks that one entry takes: 1, but for caches of smaller or larger things. */
  readonly entrySize: number;

  /** Whether it is the cache beneath the others, which sees only their misses. It must come last. */
  readonly isBeneath?: boolean;
  readonly slo?: Slo;
  /** The servers that it reaches; all, unless given. */
  readonly servers?: readonly string[];
}

/** A tenant with what is known of its workload. */
export interface Demand extends Tenant {
  /** The accesses that its curve counts; and all of them, which differs where only reads count. */
  readonly counted: number;
  readonly accesses: number;
  missRatio(size: number): number;
  /** Rising sizes between which the curve is straight. */
  readonly breakpoints?: readonly number[];
  /** In a loop: its size now, and by what share of their size its cliffs may be misplaced. */
  readonly held?: number;
  readonly blur?: number;
  /** For objects: the bytes of the counted accesses, and the share of them that is missed. */
  readonly bytes?: { readonly counted: number; missRatio(size: number): number };
  /** In a loop on learned curves: what it would miss under LRU. */
  readonly underLru?: Pick<Demand, 'missRatio' | 'bytes'>;
  /** For schemes that watch writes. */
  readonly writeUse?: WriteUse;
  /** In a loop: the last window's size and mean latency. */
  readonly measured?: { readonly size: number; readonly latency: number };
}

export function entriesIn({ entrySize }: Tenant, size: number): number {
  return Math.max(0, Math.floor(size / entrySize + 1e-9));
}

/** A tenant's demand by its curve; with no curve, it misses at every size. */
export function demandOf(
  tenant: Tenant,
  curve: Pick<Curve, 'sizes' | 'missRatios' | 'byteMissRatios'> | undefined,
  counts: { accesses: number; counted: number; requestedBytes?: number },
): Demand {
  function atSize(missRatios: number[] | undefined): (size: number) => number {
    const at = curve && missRatios && missRatioAt({ sizes: curve.sizes, missRatios });
    return (size) => at?.(entriesIn(tenant, size)) ?? 1;
  }
  const { accesses, counted, requestedBytes } = counts;
  const bytes =
    requestedBytes === undefined ? undefined : { counted: requestedBytes, missRatio: atSize(curve?.byteMissRatios) };

  const breakpoints = curve?.sizes.map((entries) => Math.ceil(entries * tenant.entrySize)).sort((a, b) => a - b) ?? [];
  return {
    ...tenant,
    breakpoints,
    accesses,
    counted,
    missRatio: atSize(curve?.missRatios),
    bytes,
  };
}

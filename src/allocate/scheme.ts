import type { Notify } from '../base/errors.js';
import type { Bounds } from './bounds.js';
import type { SolverOptions } from './divide.js';
import type { Placement, Server } from './placement.js';
import type { WriteUse } from './write-use.js';

/** What a hit and a miss cost, in milliseconds. */
export interface Latencies {
  readonly hit: number;
  readonly miss: number;
}

/** A bound on mean latency: in milliseconds, or as a share above that under an equal split. */
export type Slo = { readonly latency: number } | { readonly tolerance: number };

/** What stays true of a tenant. Sizes are in blocks. */
export interface Tenant extends Bounds {
  readonly name: string;
  readonly priority: number;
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
  /** For schemes that watch writes. */
  readonly writeUse?: WriteUse;
  /** In a loop: the last window's size and mean latency, and what that would have been under an equal split. */
  readonly measured?: { readonly size: number; readonly latency: number; readonly equalLatency: number };
}

export interface Decision {
  readonly sizes: number[];
  /** For each tenant, whether its writes are to bypass the cache. */
  readonly readOnly?: boolean[];
  readonly placement?: Placement;
  /** Why the decision falls short of what was asked. */
  readonly shortfall?: string;
}

export interface SchemeSettings extends SolverOptions {
  readonly capacity: number;
  readonly latencies: Latencies;
  /** The weight of a miss in the cache beneath, against one above. */
  readonly alpha: number;
  readonly servers?: readonly Server[];
  /** Whether there are curves, or only measurements. */
  readonly hasCurves: boolean;
  /** Whether the curves are of the past and the sizes for the future, so that a margin is worth having. */
  readonly hedges?: boolean;
  readonly onNotice?: Notify;
}

/** `steady` holds a target back to what may move at once. */
export type Planner = (demands: readonly Demand[], steady: (target: number[]) => number[]) => Decision;

/** A way to divide a cache: by default a curve method, and a planner that joins an objective to a solver. */
export interface Scheme {
  readonly name: string;
  readonly description: string;
  /** None, for a scheme that needs no curves. */
  readonly method?: string;
  /** A baseline is defined by its method, which `--method` leaves alone. */
  readonly isBaseline?: boolean;
  /** Whether only reads can hit. */
  readonly countsReadsOnly?: boolean;
  readonly watchesWrites?: boolean;
  /** Whether it can be used where tenants reach only some servers. */
  readonly knowsServers?: boolean;
  /** `loop` unless given. `hindsight` plans once, from the whole run; `shared` does not partition at all. */
  readonly mode?: 'loop' | 'hindsight' | 'shared';
  planner(settings: SchemeSettings): Planner | Promise<Planner>;
}

export const DEFAULT_LATENCIES: Latencies = { hit: 0.1, miss: 5 };
export const DEFAULT_ALPHA = 0.5;

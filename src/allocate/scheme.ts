import type { Notify } from '../base/errors.js';
import type { SolverOptions } from './divide.js';
import type { Placement, Server } from './placement.js';
import type { Demand } from './tenant.js';
import type { WriteUse } from './write-use.js';

/** What a hit and a miss cost, in milliseconds. */
export interface Latencies {
  readonly hit: number;
  readonly miss: number;
}

export interface Decision {
  readonly sizes: number[];
  /** For each tenant, whether its writes are to bypass the cache. */
  readonly readOnly?: boolean[];
  readonly placement?: Placement;
  /** Why the decision falls short of what was asked. */
  readonly shortfall?: string;
  /** Whether it then fell back to equal shares. */
  readonly isFallback?: boolean;
}

export interface SchemeSettings extends SolverOptions {
  readonly capacity: number;
  /** Whether the tenants hold objects, so that sizes are bytes. */
  readonly objects?: boolean;
  /** What to make fewest: misses, unless given. */
  readonly objective?: 'misses' | 'bytes';
  readonly latencies: Latencies;
  /** The weight of a miss in the cache beneath, against one above. */
  readonly alpha: number;
  readonly servers?: readonly Server[];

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
  /** The method that it watches a loop with, unless it is given one. */
  readonly monitor?: string;
  /** Whether it keeps its own record of past windows, and so wants each one's counts alone. */
  readonly remembers?: boolean;
  /** A baseline is defined by its method, which `--method` leaves alone. */
  readonly isBaseline?: boolean;
  /** Whether only reads can hit. */
  readonly countsReadsOnly?: boolean;
  readonly watchesWrites?: boolean;
  /** Whether it has a tenant's writes bypass the cache, which gives that tenant another curve. */
  turnsReadOnly?(use: WriteUse): boolean;
  /** Whether it can be used where tenants reach only some servers. */
  readonly knowsServers?: boolean;
  /** `loop` unless given. `hindsight` plans once, from the whole run; `shared` does not partition at all; `pool` has no walls, and decides at each eviction. */
  readonly mode?: 'loop' | 'hindsight' | 'shared' | 'pool';
  /** For a pool: whether the policy `density` takes the place of the tenants' own. */
  readonly evictsByDensity?: boolean;
  planner(settings: SchemeSettings): Planner | Promise<Planner>;
}

export const DEFAULT_LATENCIES: Latencies = { hit: 0.1, miss: 5 };
export const DEFAULT_ALPHA = 0.5;

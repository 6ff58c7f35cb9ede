import type { Notify } from '../base/errors.js';
import type { SolverOptions } from './divide.js';
import type { Placement, Server } from './placement.js';
import type { Demand } from './tenant.js';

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

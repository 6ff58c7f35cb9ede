import type { Tenant } from '../allocate/tenant.js';
import type { AccessList } from '../trace/batch.js';
import type { SavedCurves } from './saved-curves.js';

/** A tenant's accesses. */
export interface Stream extends AccessList {
  readonly flags: Uint8Array;
  readonly footprint: number;
}

/** A tenant of a scenario, with its workload. */
export interface TracedTenant extends Tenant {
  /** In place of a trace, for a plan. */
  readonly saved?: SavedCurves;
  /** For the cache beneath, which has only what the others miss, `ids` and `flags` are empty. */
  readonly stream: Stream;
  /** With a cache beneath: for each of this one's ids, the id that a miss on it asks that one for. */
  readonly idsBeneath?: Int32Array;
}

/** The order in which the tenants' accesses come. */
export interface Schedule {
  /** For each step, whose turn it is. */
  readonly turns: Uint16Array;
  readonly windowEnds: readonly number[];
  /** For each tenant, the steps from which and until which it is there. */
  readonly stays: readonly (readonly [from: number, until: number])[];
}

export const MAX_TENANTS = 2 ** 16;

import { InputError } from '../base/errors.js';
import type { TenantWatch } from '../loop/tenant-watch.js';
import { WRITE } from '../trace/batch.js';
import type { Port } from './caches.js';
import type { TracedTenant } from './workload.js';

/** What happened to one tenant's accesses. */
export class Tally {
  accesses = 0;
  misses = 0;
  readHits = 0;
  /** Blocks written to the cache device: every write that it takes, and every read miss that it admits. */
  ssdWrites = 0;
}

/** A tenant in a run. */
export class Lane {
  tally = new Tally();
  position = 0;
  size = 0;
  readOnly = false;
  watch: Pick<TenantWatch, 'observeWords'> | undefined;

  constructor(
    readonly tenant: TracedTenant,
    private readonly port: Port,
  ) {}

  /** Returns whether it hit. */
  access(id: number, isWrite: boolean): boolean {
    const { tally, port } = this;
    const { keys } = this.tenant.stream;
    this.watch?.observeWords(keys[2 * id], keys[2 * id + 1], isWrite);
    tally.accesses++;
    if (isWrite && this.readOnly) {
      if (!port.remove)
        throw new InputError(`read-only caching needs the policy ${this.tenant.policy.label} to have a remove method`);
      port.remove(id);
      tally.misses++;
      return false;
    }
    const hit = port.access(id);
    if (!hit) tally.misses++;
    if (hit && !isWrite) tally.readHits++;
    else if (this.size > 0) tally.ssdWrites++;
    return hit;
  }
}

/** Runs the steps from `from` up to `to`. A miss goes on to the cache beneath, if there is one. */
export function runSteps(lanes: readonly Lane[], turns: Uint16Array, from: number, to: number): void {
  const beneath = lanes[lanes.length - 1];
  for (let step = from; step < to; step++) {
    const lane = lanes[turns[step]];
    const { stream, idsBeneath } = lane.tenant;
    const id = stream.ids[lane.position];
    const hit = lane.access(id, (stream.flags[lane.position++] & WRITE) !== 0);
    if (!hit && idsBeneath) beneath.access(idsBeneath[id], false);
  }
}

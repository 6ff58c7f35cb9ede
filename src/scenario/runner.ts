import { InputError } from '../base/errors.js';
import type { TenantWatch } from '../loop/tenant-watch.js';
import { DELETE, WRITE } from '../trace/batch.js';
import type { Port } from './caches.js';
import type { TracedTenant } from './workload.js';

/** What happened to one tenant's accesses. */
export class Tally {
  accesses = 0;
  misses = 0;
  readHits = 0;
  bytes = 0;
  missedBytes = 0;
  /** Blocks written to the cache device: every write that it takes, and every read miss that it admits. */
  ssdWrites = 0;
}

/** A tenant in a run. */
export class Lane {
  tally = new Tally();
  position = 0;
  size = 0;
  readOnly = false;
  watch: (Pick<TenantWatch, 'observeWords'> & Partial<Pick<TenantWatch, 'observeObject'>>) | undefined;

  constructor(
    readonly tenant: TracedTenant,
    private readonly port: Port,
  ) {}

  /** An access to an object, or its delete. */
  accessObject(id: number, flags: number, bytes: number): void {
    const { tally, port } = this;
    const { keys } = this.tenant.stream;
    this.watch?.observeObject?.(keys[2 * id], keys[2 * id + 1], flags, bytes);
    if (flags & DELETE) {
      port.remove?.(id);
      return;
    }
    const hit = port.access(id, bytes);
    this.count(hit, (flags & WRITE) !== 0, bytes <= this.size);
    tally.bytes += bytes;
    if (!hit) tally.missedBytes += bytes;
  }

  /** Returns whether it hit. */
  access(id: number, isWrite: boolean): boolean {
    const { port } = this;
    const { keys } = this.tenant.stream;
    this.watch?.observeWords(keys[2 * id], keys[2 * id + 1], isWrite);
    if (isWrite && this.readOnly) {
      if (!port.remove)
        throw new InputError(`read-only caching needs the policy ${this.tenant.policy.label} to have a remove method`);
      port.remove(id);
      this.count(false, true, false);
      return false;
    }
    const hit = port.access(id);
    this.count(hit, isWrite, this.size > 0);
    return hit;
  }

  private count(hit: boolean, isWrite: boolean, isKept: boolean): void {
    const { tally } = this;
    tally.accesses++;
    if (!hit) tally.misses++;
    if (hit && !isWrite) tally.readHits++;
    else if (isKept) tally.ssdWrites++;
  }
}

/** Runs the steps from `from` up to `to`. A miss goes on to the cache beneath, if there is one. */
export function runSteps(lanes: readonly Lane[], turns: Uint16Array, from: number, to: number): void {
  const beneath = lanes[lanes.length - 1];
  for (let step = from; step < to; step++) {
    const lane = lanes[turns[step]];
    const { stream, idsBeneath } = lane.tenant;
    const id = stream.ids[lane.position];
    if (stream.bytes) {
      lane.accessObject(id, stream.flags[lane.position], stream.bytes[lane.position++]);
      continue;
    }
    const hit = lane.access(id, (stream.flags[lane.position++] & WRITE) !== 0);
    if (!hit && idsBeneath) beneath.access(idsBeneath[id], false);
  }
}

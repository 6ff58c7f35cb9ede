import { meanLatency } from '../allocate/objectives.js';
import type { Latencies } from '../allocate/scheme.js';
import { InputError } from '../base/errors.js';
import { sum } from '../base/statistics.js';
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
  /** Written blocks that were evicted, and so had to go to the disk. */
  writeBacks = 0;
}

export function totalOf(tallies: readonly Tally[], field: keyof Tally): number {
  return sum(tallies.map((tally) => tally[field]));
}

/** The mean for an access. A write-back holds the disk for as long as a miss does. */
export function latencyOf(tallies: readonly Tally[], latencies: Latencies): number {
  const accesses = totalOf(tallies, 'accesses');
  return (
    meanLatency(totalOf(tallies, 'readHits'), accesses, latencies) +
    (latencies.miss * totalOf(tallies, 'writeBacks')) / (accesses || 1)
  );
}

/** A tenant in a run. */
export class Lane {
  tally = new Tally();
  position = 0;
  size = 0;
  /** In a pool, where its size is no wall: the most that it can hold. */
  reach: number | undefined;
  readOnly = false;
  watch: (Pick<TenantWatch, 'observeWords'> & Partial<Pick<TenantWatch, 'observeObject'>>) | undefined;

  private cache: Port = { access: () => false };
  /** For each block, whether the cache has it newer than the disk does. */
  private readonly dirty: Uint8Array | undefined;

  constructor(
    readonly tenant: TracedTenant,
    tracksDirt = false,
  ) {
    this.dirty = tracksDirt ? new Uint8Array(tenant.stream.footprint) : undefined;
  }

  set port(port: Port) {
    this.cache = port;
    if (this.dirty && port.order) port.order.onEvict = (id) => this.writeBack(id);
  }

  /** An access to an object, or its delete. */
  accessObject(id: number, flags: number, bytes: number): void {
    const { tally, cache: port } = this;
    const { keys } = this.tenant.stream;
    this.watch?.observeObject?.(keys[2 * id], keys[2 * id + 1], flags, bytes);
    if (flags & DELETE) {
      port.remove?.(id);
      return;
    }
    const hit = port.access(id, bytes);
    this.count(hit, (flags & WRITE) !== 0, bytes <= (this.reach ?? this.size));
    tally.bytes += bytes;
    if (!hit) tally.missedBytes += bytes;
  }

  /** Returns whether it hit. */
  access(id: number, isWrite: boolean): boolean {
    const { cache: port, dirty } = this;
    const { keys } = this.tenant.stream;
    this.watch?.observeWords(keys[2 * id], keys[2 * id + 1], isWrite ? WRITE : 0);
    if (isWrite && this.readOnly) {
      if (!port.remove)
        throw new InputError(`read-only caching needs the policy ${this.tenant.policy.label} to have a remove method`);
      port.remove(id);
      if (dirty) dirty[id] = 0;
      this.count(false, true, false);
      return false;
    }
    const hit = port.access(id);
    const isKept = (this.reach ?? this.size) > 0;
    this.count(hit, isWrite, isKept);
    // A policy of the user's reports no evictions, so there a miss is the first sign of one.
    if (dirty && !hit) this.writeBack(id);
    if (dirty && isWrite && isKept) dirty[id] = 1;
    return hit;
  }

  private writeBack(id: number): void {
    if (!this.dirty?.[id]) return;
    this.dirty[id] = 0;
    this.tally.writeBacks++;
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

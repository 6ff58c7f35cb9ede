import { InputError } from '../base/errors.js';
import { parseRedisAddress } from '../base/redis.js';
import { sum } from '../base/statistics.js';
import type { Counters, Info } from './info.js';
import { combined, NO_COUNTS } from './info.js';
import { RedisInstance } from './instance.js';

/** Instances that hold the same keys: a primary and the replicas that were given. A failover may swap their roles. */
export class ReplicaGroup {
  private lastPrimary: RedisInstance;

  constructor(readonly members: readonly RedisInstance[]) {
    this.lastPrimary = members[0];
  }

  /** The one that evicts. Where none does, it is the last that did, or the first that was given. */
  get primary(): RedisInstance {
    const primaries = this.members.filter(({ isUp, report }) => isUp && !report.isReplica);
    if (primaries.length > 0 && !primaries.includes(this.lastPrimary)) [this.lastPrimary] = primaries;
    return this.lastPrimary;
  }

  get replicas(): RedisInstance[] {
    return this.members.filter((member) => member !== this.primary);
  }

  get name(): string {
    return this.primary.name;
  }

  get report(): Info {
    return this.primary.report;
  }

  /** The reads of all members. Each of them runs every write, which counts once. */
  get counts(): Counters {
    const all = this.members.reduce((total, { counts }) => combined(total, counts, (a, b) => a + b), NO_COUNTS);
    return { ...all, writes: all.writes / this.members.length, increments: all.increments / this.members.length };
  }

  /** How many replicas are fed by its members, and were not given. */
  get strangers(): number {
    const reports = this.members.filter(({ isUp }) => isUp).map(({ report }) => report);
    const given = this.members.filter(({ report }) => report.isReplica).length;
    return Math.max(0, sum(reports.map(({ replicas }) => replicas)) - given);
  }

  /** Changes when evidence on it goes out of date: with a restart of the primary, a failover, a flush or another limit. */
  get epoch(): string {
    const { runId, isReplica, limit, eviction } = this.report;
    return [runId, isReplica, limit, eviction, this.primary.emptied].join();
  }

  /** Returns whether the primary answered. */
  async refresh(): Promise<boolean> {
    await Promise.all(this.members.map((member) => member.refresh()));
    return this.primary.isUp;
  }

  close(): void {
    for (const member of this.members) member.close();
  }
}

/** A primary leads each group. Two primaries with one replication id no longer share writes, so they are two groups. */
function grouped(instances: readonly RedisInstance[]): ReplicaGroup[] {
  const groups = instances.filter(({ report }) => !report.isReplica).map((primary) => [primary]);
  for (const replica of instances.filter(({ report }) => report.isReplica)) {
    const [history] = replica.report.histories;
    const group =
      groups.find(([{ report }]) => report.histories[0] === history) ??
      groups.find(([{ report }]) => report.histories.includes(history));
    if (group && history) group.push(replica);
    else groups.push([replica]);
  }
  return groups
    .sort(([a], [b]) => instances.indexOf(a) - instances.indexOf(b))
    .map((members) => new ReplicaGroup(members));
}

/** Connects to each address, and sorts the instances into groups. */
export async function connectGroups(texts: readonly string[]): Promise<ReplicaGroup[]> {
  const instances: RedisInstance[] = [];
  try {
    for (const address of texts.map(parseRedisAddress)) {
      const instance = await RedisInstance.connect(address);
      const twin = instances.find(({ report }) => report.runId === instance.report.runId);
      instances.push(instance);
      if (twin) throw new InputError(`${twin.name} and ${instance.name} are the same instance`);
    }
    return grouped(instances);
  } catch (error) {
    for (const instance of instances) instance.close();
    throw error;
  }
}

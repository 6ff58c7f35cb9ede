import { setTimeout as sleep } from 'node:timers/promises';
import type { CurveResult } from '../analyse/mrc.js';
import type { Notify } from '../base/errors.js';
import { checkRange, InputError } from '../base/errors.js';
import { clamp, Z_90 } from '../base/statistics.js';
import type { SizeOptions } from '../curve/sizes.js';
import { planSizes } from '../curve/sizes.js';
import type { ReplicaGroup } from './group.js';
import { connectGroups } from './group.js';
import { fieldsOf } from './info.js';
import { Probe } from './probe.js';

export interface InspectOptions extends SizeOptions {
  readonly seconds: number;
  readonly signal?: AbortSignal;
  readonly onNotice?: Notify;
}

/** What `lpca inspect --json` prints: a curve over `maxmemory`, and what it rests on. */
export interface Inspection extends CurveResult {
  trace: string;
  seconds: number;
  /** Null where there is no limit. */
  maxmemory: number | null;
  usedBytes: number;
  residentBytes: number;
  missRatio: number;
  /** The share of the misses that were not of evicted keys; null if that cannot be seen. */
  incurableShare: number | null;
  /** The `maxmemory` up to which evicted keys were watched; null if none was. */
  watchedUpTo: number | null;
  /** About how long a watch would reach twice the memory; null if this one did, or none would. */
  secondsForTwice: number | null;
  /** Whether it is full, and fails writes. */
  refusesWrites: boolean;
  /** Those whose reads are counted with its own. */
  replicas: string[];
  unseen: string[];
}

const FEWEST_READS = 100;
const MULTIPLES = [0.25, 0.375, 0.5, 0.625, 0.75, 0.875, 1, 1.25, 1.5, 1.75, 2, 3, 4];

/** A watch that ends in an outage waits this long for the instance to return. */
const GRACE_MS = 3000;

/** Watches instances, and changes nothing in them. Gives a result for each primary. A signal ends the watch early. */
export async function inspectRedis(addresses: readonly string[], options: InspectOptions): Promise<Inspection[]> {
  checkRange('--for, in seconds,', options.seconds, 1, 2e6);
  const hasRange = [options.sizes, options.maxSize, options.minSize, options.points, options.log].some(
    (each) => each !== undefined,
  );
  const plan = planSizes(options, 1);
  const sizesFor = (now: number): number[] =>
    hasRange ? [...plan.resolve(2 * now)] : MULTIPLES.map((multiple) => Math.round(multiple * now));
  const groups = await connectGroups(addresses);
  try {
    const shards = await Promise.all(groups.map((group) => shardRemark(group, groups.length)));
    const results = await Promise.all(
      groups.map((group, i) => watchGroup(group, { ...options, sizesFor, remarks: shards[i] })),
    );
    const inspections = results.filter((result) => typeof result !== 'string');
    const failures = results.filter((result) => typeof result === 'string');
    if (inspections.length === 0) throw new InputError(failures.join('; '));
    for (const failure of failures) options.onNotice?.(failure);
    return inspections;
  } finally {
    for (const group of groups) group.close();
  }
}

async function shardRemark({ primary, report }: ReplicaGroup, given: number): Promise<string[]> {
  if (report.mode !== 'cluster') return [];
  const [info] = await primary.ask([['cluster', 'info']]);
  const shards = Number(fieldsOf(String(info)).get('cluster_size'));
  if (shards <= given) return [];
  return [
    `it is one shard of a cluster${shards ? ` of ${shards}` : ''}, and the figures are for its keys alone; give each node's address to see them all`,
  ];
}

interface GroupOptions extends InspectOptions {
  sizesFor(now: number): number[];
  readonly remarks: readonly string[];
}

/**
 * Gives the result, or says why there is none. A restart, a flush, a failover or a new limit makes another cache of it, so the
 * result is then for the longest stretch without one.
 */
async function watchGroup(group: ReplicaGroup, options: GroupOptions): Promise<Inspection | string> {
  const { signal, onNotice } = options;
  const probe = await Probe.start(group, Math.max(1, options.seconds / 3));
  const pause = (ms: number): Promise<unknown> => sleep(ms, undefined, { signal }).catch(() => undefined);
  try {
    for (const spot of [...options.remarks, ...probe.blindSpots()]) onNotice?.(`${group.name}: ${spot}`);
    const end = performance.now() + 1000 * options.seconds;
    let best: Inspection | undefined;
    let { epoch } = group;
    let hasChanged = false;
    const take = (isLast: boolean): void => {
      if (group.epoch !== epoch) probe.resized();
      hasChanged ||= group.epoch !== epoch;
      epoch = group.epoch;
      const { seconds, reads } = probe.traffic;
      if (reads >= FEWEST_READS && seconds >= (isLast ? 1 : 1.05) * (best?.seconds ?? 0))
        best = inspectionOf(group, probe, options);
    };
    for (; !signal?.aborted && performance.now() < end; take(false))
      await pause(Math.min(1000, end - performance.now()));
    const lastHope = performance.now() + GRACE_MS;
    while (!(await group.refresh()) && !signal?.aborted && performance.now() < lastHope) await pause(200);
    probe.fade(1);
    take(true);
    if (!best) return failureOf(group, probe, hasChanged);
    const cut = group.primary.isUp
      ? 'it was restarted, flushed, resized or failed over meanwhile'
      : 'it no longer answers';
    if (hasChanged || !group.primary.isUp)
      best.unseen.push(`${cut}, so the figures are for ${best.seconds.toFixed(0)} s of the watch`);
    for (const spot of best.unseen) onNotice?.(`${best.trace}: ${spot}`);
    best.curves[0].warning = best.unseen.join('; also, ') || undefined;
    return best;
  } finally {
    await probe.stop();
  }
}

function failureOf({ name, primary, strangers }: ReplicaGroup, { traffic }: Probe, hasChanged: boolean): string {
  if (!primary.isUp) return `${name} no longer answers`;
  if (hasChanged) return `${name} was restarted, flushed or resized meanwhile; try again`;
  const remedy =
    strangers > 0
      ? 'if its replicas serve them, give their addresses too'
      : 'watch it at a busier time, or longer with --for';
  return `${name} served only ${traffic.reads} reads in ${traffic.seconds.toFixed(0)} s; ${remedy}`;
}

function inspectionOf(group: ReplicaGroup, probe: Probe, { sizesFor, remarks }: GroupOptions): Inspection {
  const { name, report } = group;
  const now = Number.isFinite(report.limit) && !report.isReplica ? report.limit : report.used;
  const sizes = sizesFor(now);
  const outlook = probe.outlook();
  const { reads, missRatio, seconds } = probe.traffic;
  const noise = Z_90 * Math.sqrt((missRatio * (1 - missRatio) + 1 / reads) / reads);
  const changes = sizes.map((size) => (size <= report.overhead ? undefined : outlook(size)));
  const [lower, missRatios, upper] = [0, 1, 2].map((part) =>
    changes.map((change) => (change ? clamp(missRatio + change[part] + (part - 1) * noise, 0, 1) : 1)),
  );
  const reach = probe.reach();
  const secondsForTwice = reach !== undefined && reach < 2 * now ? probe.secondsToReach(2 * now) : undefined;
  const unseen = [...remarks, ...probe.blindSpots()];
  if (group.strangers > 0)
    unseen.push("it has a replica that was not given, and that one's reads are not counted; give its address too");
  const pinned = probe.isRefusing() || report.keysWithTtl === 0 ? 0 : report.overhead + probe.pinnedBytes()[1];
  if (pinned > Math.max(2 * report.overhead, 0.25 * now))
    unseen.push(
      `under ${report.eviction} it cannot evict keys with no TTL, so with too little memory its writes would fail`,
    );
  if (probe.traffic.added > 0.1 * report.keys)
    unseen.push('it was still filling, so its miss ratio has yet to settle; inspect it again once it is warm');
  return {
    trace: name,
    accesses: reads,
    footprint: report.used,
    blockSize: 1,
    objects: true,
    curves: [
      {
        policy: report.eviction,
        parameters: {},
        method: 'probe',
        sizes: [...sizes],
        missRatios,
        lower,
        upper,
      },
    ],
    seconds,
    maxmemory: Number.isFinite(report.limit) ? report.limit : null,
    usedBytes: report.used,
    residentBytes: report.resident,
    missRatio,
    incurableShare: probe.incurableShare() ?? null,
    watchedUpTo: reach === undefined ? null : Math.round(reach),
    secondsForTwice: secondsForTwice === undefined ? null : Math.ceil(Math.max(secondsForTwice, 1.5 * seconds)),
    refusesWrites: probe.isRefusing(),
    replicas: group.replicas.map((replica) => replica.name),
    unseen,
  };
}

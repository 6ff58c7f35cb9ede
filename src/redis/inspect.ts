import { setTimeout as sleep } from 'node:timers/promises';
import type { CurveResult } from '../analyse/mrc.js';
import type { Notify } from '../base/errors.js';
import { checkRange, InputError } from '../base/errors.js';
import { parseRedisAddress } from '../base/redis.js';
import { clamp, Z_90 } from '../base/statistics.js';
import type { SizeOptions } from '../curve/sizes.js';
import { planSizes } from '../curve/sizes.js';
import { RedisInstance } from './instance.js';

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
  unseen: string[];
}

const FEWEST_READS = 100;
const MULTIPLES = [0.25, 0.375, 0.5, 0.625, 0.75, 0.875, 1, 1.25, 1.5, 1.75, 2, 3, 4];

/** Watches an instance, and changes nothing in it. A signal ends the watch early. */
export async function inspectRedis(address: string, options: InspectOptions): Promise<Inspection> {
  checkRange('--for, in seconds,', options.seconds, 1, 2e6);
  const hasRange = [options.sizes, options.maxSize, options.minSize, options.points, options.log].some(
    (each) => each !== undefined,
  );
  const plan = planSizes(options, 1);
  const instance = await RedisInstance.connect(parseRedisAddress(address));
  const { name } = instance;
  try {
    const probe = await Probe.start(instance, Math.max(1, options.seconds / 3));
    try {
      const { runId, limit } = instance.report;
      for (const spot of probe.blindSpots()) options.onNotice?.(`${name}: ${spot}`);
      await sleep(1000 * options.seconds, undefined, { signal: options.signal }).catch(() => undefined);
      if (!(await instance.refresh())) throw new InputError(`${name} no longer answers`);
      if (instance.report.runId !== runId || instance.limit !== limit)
        throw new InputError(`${name} was restarted or resized meanwhile; try again`);
      const now = Number.isFinite(limit) && !instance.report.isReplica ? limit : instance.report.used;
      const inspection = inspectionOf(
        instance,
        probe,
        hasRange ? plan.resolve(2 * now) : MULTIPLES.map((multiple) => Math.round(multiple * now)),
      );
      for (const spot of inspection.unseen) options.onNotice?.(`${name}: ${spot}`);
      return inspection;
    } finally {
      await probe.stop();
    }
  } finally {
    instance.close();
  }
}

function inspectionOf({ name, report }: RedisInstance, probe: Probe, sizes: readonly number[]): Inspection {
  const outlook = probe.outlook();
  const { reads, missRatio, seconds } = probe.traffic;
  if (reads < FEWEST_READS)
    throw new InputError(
      `${name} served only ${reads} reads in ${seconds.toFixed(0)} s; watch it at a busier time, or longer with --for`,
    );
  const noise = Z_90 * Math.sqrt((missRatio * (1 - missRatio) + 1 / reads) / reads);
  const [lower, missRatios, upper] = [0, 1, 2].map((part) => {
    return sizes.map((size) =>
      size <= report.overhead ? 1 : clamp(missRatio + outlook(size)[part] + (part - 1) * noise, 0, 1),
    );
  });
  const unseen = probe.blindSpots();
  if (probe.traffic.added > 0.1 * report.keys)
    unseen.push('it was still filling, so its miss ratio has yet to settle; inspect it again once it is warm');
  const warning = unseen.length > 0 ? unseen.join('; also, ') : undefined;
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
        warning,
      },
    ],
    seconds,
    maxmemory: Number.isFinite(report.limit) ? report.limit : null,
    usedBytes: report.used,
    residentBytes: report.resident,
    missRatio,
    incurableShare: probe.incurableShare() ?? null,
    watchedUpTo: probe.reach() === undefined ? null : Math.round(probe.reach() as number),
    unseen,
  };
}

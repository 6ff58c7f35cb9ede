import type { SteadinessOptions } from '../loop/loop.js';
import type { Verdict } from './governor.js';
import type { MonitorOptions } from './monitor.js';
import type { Source } from './outlook.js';

export interface RedisControlOptions extends SteadinessOptions, MonitorOptions {
  readonly addresses: readonly string[];
  /** In bytes, as is the budget: the least that a limit may be. */
  readonly floor: number;
  readonly source: 'probe' | 'monitor';
  readonly apply?: boolean;
  readonly signal?: AbortSignal;
}

/** What `lpca control --json` prints for each interval. */
export interface RedisPlan {
  window: number;
  applied: boolean;
  budget: number;
  action: Verdict['action'];
  reason: string;
  instances: {
    /** Of the primary, which a failover changes. */
    name: string;
    replicas: string[];
    up: boolean;
    /** Why its limit must stay as it is; null if it may move. */
    held: string | null;
    source: Source['name'];
    /** The planned `maxmemory`, and the one in force; null where that is unlimited. */
    bytes: number;
    maxmemory: number | null;
    floor: number;
    /** What the process holds of the machine's memory, which a lower limit does not give back. */
    residentBytes: number;
    bytesPerKey: number | null;
    /** In the interval, by Redis's own counters. */
    reads: number;
    missRatio: number | null;
    predictedMissRatio: number | null;
  }[];
}

import type { Traits } from '../../trace/trace.js';

/** What is known of a kind of cache, beyond what its log says. */
export interface System {
  /** The policy that comes nearest to its own. */
  readonly policy: string;
  /** The others that it can be set to, each with the setting. */
  readonly settings?: Readonly<Record<string, string>>;
  /** About what it keeps for each object, beyond the bytes that the log shows. Used only where no size is found. */
  readonly overheadBytes: number;
  /** The part of its configured size that it needs while empty. */
  readonly reservedBytes?: number;
  /** Over what factor of depth its hits may fall away, if it works as it should. */
  readonly blur: number;
  /** How many seconds before its TTL an object may go. */
  readonly earlySeconds?: number;
  /** Whether an expired object keeps its room, and is logged as expired for as long as it does. */
  readonly keepsExpired?: boolean;
  /** Whether it is known to renew no object before that has been missed. */
  readonly lacksGrace?: boolean;
  /** Unless it is set otherwise, it keeps objects that live for less than this apart, with no limit of size. */
  readonly shortLivedSeconds?: number;
  /** Why its hits may not follow one LRU list. */
  readonly quirk?: string;
}

const ANY: System = { policy: 'lru', overheadBytes: 500, blur: 1.3 };

const SYSTEMS: Record<string, System> = {
  varnish: {
    ...ANY,
    shortLivedSeconds: 10,
    quirk: 'in Varnish, so can TTLs that are shorter than their grace, and a cache that turns over within seconds',
  },
  nginx: {
    ...ANY,
    // A header, and half a block of the file system.
    overheadBytes: 2500,
    blur: 1.5,
    keepsExpired: true,
    lacksGrace: true,
    quirk: 'nginx also trims its cache only every ten seconds, and drops what is idle for its `inactive` time',
  },
  squid: { ...ANY, overheadBytes: 2500, settings: { gdsf: 'the replacement policy `heap GDSF` comes near it' } },
  redis: {
    policy: 'sampled-lru',
    settings: { lfu: '`maxmemory-policy allkeys-lfu` comes near it' },
    overheadBytes: 100,
    reservedBytes: 2 ** 20,
    blur: 2.5,
    earlySeconds: 0.01,
    quirk: 'in Redis, so do keys that are read and never stored, and a cache that turns over within a few seconds',
  },
  memcached: {
    ...ANY,
    overheadBytes: 100,
    earlySeconds: 1,
    quirk: 'memcached keeps segmented lists, and one set of them for each size of item',
  },
};

export function systemNamed(name: string | undefined): System {
  return name !== undefined && Object.hasOwn(SYSTEMS, name) ? SYSTEMS[name] : ANY;
}

/** Whether a trace is the log of a cache whose choice of policies is known. */
export function isKnownCache({ system, hasOutcomes }: Traits): boolean {
  return system !== undefined && (hasOutcomes === true || Object.hasOwn(SYSTEMS, system));
}

/** Whether a system runs this policy, as far as a fit can tell. Redis's is LRU's to within the fit's own error. */
export function runsAs(policy: string, current: string): boolean {
  return policy === current || (current === 'sampled-lru' && policy === 'lru');
}

import type { Outcome } from '../outcomes.js';

export interface Spread {
  min: number;
  median: number;
  mean: number;
  p90: number;
  p99: number;
  max: number;
}

/** What `lpca stats --json` prints. A figure that the format cannot give is null. */
export interface TraceStats {
  trace: string;
  format: string;
  requests: number;
  /** Block accesses, after splitting requests. */
  accesses: number;
  /** Distinct blocks: the footprint. */
  distinct: number;
  blockSize: number;
  footprintBytes: number;
  /** The miss ratio of an infinite cache. */
  coldMissRatio: number;
  /** The share of distinct blocks that are accessed only once. */
  oneHitShare: number;
  seconds: number | null;
  /** Requests. */
  reads: number | null;
  writes: number | null;
  /** Block accesses, by their operation and that of the block's previous access: `raw` is read after write. */
  reuses: { rar: number; raw: number; war: number; waw: number } | null;
  /** In a file-level trace, the files. */
  volumes: { name: string; requests: number; accesses: number }[];
  skippedRows: number;
  /** What wrote the log, such as `nginx`, where that can be told. */
  system?: string;
  /** Where the log says what the cache did: the reads with each outcome, and the share of the known ones that missed. */
  outcomes?: Record<keyof typeof Outcome, number>;
  observedMissRatio?: number | null;
  /** For objects, the rest. `distinct` then counts objects, and `footprintBytes` adds up each one's largest size. */
  objects?: true;
  /** The bytes of all accesses. */
  requestedBytes?: number;
  /** The most bytes alive at once: a cache of this size never has to evict. */
  peakLiveBytes?: number;
  coldByteMissRatio?: number;
  deletes?: number;
  expiries?: number;
  /** Over the objects. */
  sizes?: Spread;
  /** In seconds, over the rows that give a TTL; null if none does. */
  ttls?: (Spread & { rows: number }) | null;
}

/** The figures that come from following accesses, and not from counting requests. */
export type AccessStats = Omit<
  TraceStats,
  'trace' | 'format' | 'requests' | 'blockSize' | 'seconds' | 'reads' | 'writes' | 'volumes' | 'skippedRows'
>;

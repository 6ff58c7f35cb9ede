import type { TraceOptions } from '../options.js';
import type { Op } from '../requests.js';
import type { Traits } from '../trace.js';
import { DEFAULT_BLOCK_BYTES, SECTOR_BYTES } from '../units.js';

export type AddressUnit = NonNullable<TraceOptions['offsetUnit']>;
export type TimeUnit = NonNullable<TraceOptions['timeUnit']>;

export const UNIT_BYTES: Record<AddressUnit, number> = { bytes: 1, sectors: SECTOR_BYTES, blocks: DEFAULT_BLOCK_BYTES };
export const TICKS_PER_SECOND: Record<TimeUnit, number> = { s: 1, ms: 1e3, us: 1e6, '100ns': 1e7, ns: 1e9 };

/** The words of an op column, in any letter case. The rest go to `classify`, then to `others`, or else are errors. */
export type OpWords = { readonly [name in keyof typeof Op]?: readonly string[] } & {
  readonly others?: Op;
  readonly classify?: (word: string) => Op | undefined;
};

export const READ_WRITE: OpWords = { read: ['read', 'r'], write: ['write', 'w'] };

/** Which column holds what, counting from 0. There is either a `key` or an `offset`. */
export interface Layout {
  readonly fields: readonly [least: number, most: number];
  readonly key?: number;
  readonly offset?: { readonly column: number; readonly unit: AddressUnit };
  /** Without it, a request is one block. */
  readonly size?: { readonly column: number; readonly unit: AddressUnit };
  readonly op?: { readonly column: number; readonly words: OpWords };
  /** With `isGap`, it is the time since the row before. */
  readonly time?: { readonly column: number; readonly unit: TimeUnit; readonly isGap?: boolean };
  /** How many times over the row counts. */
  readonly repeat?: number;
  readonly volume?: readonly number[];
  /** For objects: the bytes of the value and of the key, and the TTL. */
  readonly valueSize?: { readonly column: number; readonly unit: AddressUnit };
  readonly keySize?: number;
  readonly ttl?: { readonly column: number; readonly unit: TimeUnit };
  /** For objects: what the cache did. */
  readonly outcome?: number;
  /** Further columns that must hold whole numbers. */
  readonly numbers?: Readonly<Record<string, number>>;
  readonly level?: Traits['level'];
}

import type { Notify } from '../base/errors.js';
import { InputError } from '../base/errors.js';
import type { Requests } from './requests.js';

/** What a trace records, besides the order of its accesses. */
export interface Traits {
  /** `blocks` and `files` have addresses. `objects` have only keys, so a size in bytes rests on an assumption. */
  readonly level: 'blocks' | 'objects' | 'files';
  readonly hasTimes: boolean;
  readonly hasOps: boolean;
  /** Whether its objects have sizes, and TTLs. */
  readonly hasSizes?: boolean;
  readonly hasTtls?: boolean;
  /** Whether it says what the cache did with each request. */
  readonly hasOutcomes?: boolean;
  /** Whether its rows are web requests, in whatever format. */
  readonly isWebLog?: boolean;
  /** What wrote it, such as `nginx` or `redis`, where its layout or its words tell. */
  readonly system?: string;
}

/** What is known of a trace before it is read. */
export type Facts = Traits & Pick<Trace, 'name' | 'format'>;

/** The keys that a method in bounded memory keeps track of. */
export interface FollowedKeys {
  /** It may follow this many, so there is no use in forgetting keys while they are fewer. */
  readonly leastRoom: number;
  follows(low: number, high: number): boolean;
}

export interface ObjectRules {
  /** If the accesses go to a sample, the sizes and lives of other keys need not be remembered. */
  readonly sample?: () => FollowedKeys | undefined;
  readonly overhead: number;
  /** In seconds, in place of the trace's. */
  readonly ttl?: number;
  readonly onNotice?: Notify;
}

/** How a file was understood. */
export interface Explanation {
  format: string;
  description: string;
  separator?: string;
  /** Counting from 1. */
  columns: { column: number; name?: string; role: string; unit?: string }[];
  rows: { text: string; became: string[] }[];
}

/** An open trace, which can be read once. */
export interface Trace extends Traits {
  /** As messages and results name it: the path, and the volume if it was split off. */
  readonly name: string;
  readonly format: string;
  /** 1 for objects. */
  readonly blockBytes: number;
  /** Present if its objects are taken as they are. */
  readonly objects?: ObjectRules;
  /** The names of its volumes or files, filled in as they are read. Empty if the format has none. */
  readonly volumes: readonly string[];
  /** For a cache's own log: the names of its groups of keys, filled in likewise. */
  readonly groups?: readonly string[];
  /** Each batch is overwritten by the next. */
  readonly requests: AsyncIterable<Requests> | Iterable<Requests>;
  skippedRows(): number;
  /** For a file that gave no access: what became of its rows. Undefined if it had none. */
  passedOver?(): string | undefined;
  /** For a file. */
  explain?(): Promise<Explanation>;
}

export function requireTimes(trace: Pick<Trace, 'name' | 'format' | 'hasTimes'>, purpose: string): void {
  if (trace.hasTimes) return;
  throw new InputError(
    `${trace.name}: ${purpose} needs timestamps, which this ${trace.format} trace lacks; count instead`,
  );
}

export function requireOps(trace: Pick<Trace, 'name' | 'format' | 'hasOps'>, purpose: string): void {
  if (trace.hasOps) return;
  throw new InputError(
    `${trace.name}: ${purpose} needs reads told from writes, which this ${trace.format} trace does not`,
  );
}

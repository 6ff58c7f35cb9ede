import { exists, hasFlag } from '@ioredis/commands';

/** Calls by their effect on what lpca measures, from INFO commandstats. */
export interface Calls {
  /** Those that can store a key; and among them, those that count in an integer. */
  readonly writes: number;
  readonly increments: number;
  readonly deletes: number;
  readonly flushes: number;
  /** Writes that were turned away, as for want of memory. */
  readonly rejected: number;
  /** Reads that reset a key's idle time; and among them, those of a part of it, which often come several together. */
  readonly touches: number;
  readonly partReads: number;
  /** Reads that leave the idle time alone, so that the key is evicted as if unused. */
  readonly peeks: number;
  /** OBJECT and PTTL, which a probe sends. */
  readonly objects: number;
  readonly pttls: number;
}

export const NO_CALLS: Calls = {
  writes: 0,
  increments: 0,
  deletes: 0,
  flushes: 0,
  rejected: 0,
  touches: 0,
  partReads: 0,
  peeks: 0,
  objects: 0,
  pttls: 0,
};

const PEEKS = /^(exists|type|p?ttl|p?expiretime)$/;
const PART_READS = /^(hm?get|hexists|hlen|sm?ismember|scard|zm?score|z(rev)?rank|zcard|lindex|llen|getrange|getbit)$/;
/** These count as hits and misses, though they write too. */
const WRITING_READS = /^(getex|getdel|getset)$/;
const KEYLESS_READS = /^(scan|keys|dbsize|randomkey|memory|lolwut)$/;

function kindsOf(command: string): (keyof Calls)[] {
  if (command === 'object') return ['objects'];
  if (PEEKS.test(command)) return command === 'pttl' ? ['peeks', 'pttls'] : ['peeks'];
  if (PART_READS.test(command)) return ['touches', 'partReads'];
  if (/^(del|unlink)$/.test(command)) return ['deletes'];
  if (/^flush(all|db)$/.test(command)) return ['flushes'];
  if (/^(incr|decr)(by)?$/.test(command)) return ['writes', 'increments'];
  if (!exists(command) || KEYLESS_READS.test(command)) return [];
  if (hasFlag(command, 'readonly') || WRITING_READS.test(command)) return ['touches'];
  // Some servers flag SUBSCRIBE as one that needs memory.
  return hasFlag(command, 'denyoom') && hasFlag(command, 'write') ? ['writes'] : [];
}

/** Takes each command's name, as `get` or `object|idletime`, with its calls and its rejected calls. */
export function tallyCalls(commands: readonly (readonly [name: string, calls: number, rejected: number])[]): Calls {
  const tally = { ...NO_CALLS };
  for (const [name, calls, rejected] of commands) {
    for (const kind of kindsOf(name.split('|')[0])) {
      tally[kind] += calls;
      if (kind === 'writes') tally.rejected += rejected;
    }
  }
  return tally;
}

import { checkInteger, checkRange, InputError } from '../base/errors.js';
import { BATCH_ACCESSES } from './batch.js';
import { refuseFileFlags } from './formats/flags.js';
import type { Key } from './keys/key.js';
import { valueKey } from './keys/key.js';
import { LIMITS } from './limits.js';
import { unitsOf } from './objects/rules.js';
import type { TraceOptions } from './options.js';
import { Op, Requests } from './requests.js';
import { selected } from './select.js';
import type { Trace } from './trace.js';

/** One row of a trace of objects. Times and TTLs are in seconds. */
export interface ObjectAccess {
  key: Key;
  /** In bytes; the key's last, unless given. */
  size?: number;
  op?: 'read' | 'write' | 'delete';
  time?: number;
  ttl?: number;
}

/** Accesses from a program: an array, a typed array or a generator. Either all are keys, or all are objects. */
export type Keys = Iterable<Key | ObjectAccess>;

function isObject(item: unknown): item is ObjectAccess {
  return typeof item === 'object' && item !== null && 'key' in item;
}

function appendObject(batch: Requests, item: ObjectAccess, row: number, origin: number, takesObjects: boolean): void {
  const { key, size = 0, op = 'read', time = origin, ttl = 0 } = item;
  if (!['read', 'write', 'delete'].includes(op))
    throw new InputError(`access ${row}: op must be read, write or delete`);
  if (!Number.isFinite(time)) throw new InputError(`access ${row}: the time must be a number, not ${time}`);
  const index = batch.append(1, op === 'delete' && !takesObjects ? Op.write : Op[op], 0, time - origin);
  valueKey(key, batch.keys, 2 * index);
  if (!(Number.isInteger(size) && size >= 0 && size <= LIMITS.objectBytes && ttl >= 0)) {
    checkInteger(`access ${row}: the size`, size, 0, LIMITS.objectBytes);
    checkRange(`access ${row}: the TTL`, ttl, 0);
  }
  batch.describe(0, size, ttl);
}

export function keysTrace(keys: Keys, options: TraceOptions): Trace {
  refuseFileFlags('a list of keys', { ...options, format: options.format === 'keys' ? undefined : options.format });
  const items = keys[Symbol.iterator]();
  const head = items.next();
  const first = isObject(head.value) ? head.value : undefined;
  const facts = {
    name: 'the keys',
    format: 'keys',
    level: 'objects',
    hasTimes: first?.time !== undefined,
    hasOps: first !== undefined,
    hasSizes: first !== undefined,
    hasTtls: first?.ttl !== undefined,
  } as const;
  const units = unitsOf(facts, options, true);

  function* requests(): Generator<Requests> {
    const batch = new Requests();
    try {
      for (let next = head, row = 1; !next.done; next = items.next(), row++) {
        const item = next.value;
        if (isObject(item) !== (first !== undefined))
          throw new InputError(`access ${row}: give all as keys, or all as objects`);
        if (isObject(item)) {
          appendObject(batch, item, row, first?.time ?? 0, units.objects !== undefined);
        } else {
          const index = batch.append(1, Op.unknown, 0, 0);
          valueKey(item, batch.keys, 2 * index);
        }
        if (batch.length < BATCH_ACCESSES) continue;
        yield batch;
        batch.length = 0;
      }
    } finally {
      items.return?.();
    }
    if (batch.length > 0) yield batch;
  }
  return selected({ ...facts, ...units, volumes: [], requests: requests(), skippedRows: () => 0 }, options);
}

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

/** Accesses from a program: an array, a generator or a stream. Either all are keys, or all are objects. */
export type Keys = Iterable<Item> | AsyncIterable<Item>;
type Item = Key | ObjectAccess;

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

export function keysTrace(keys: Iterable<Item>, options: TraceOptions): Trace {
  const items = keys[Symbol.iterator]();
  return traceFrom(items.next(), items, options);
}

/**
 * Starts reading at once, since a source such as `readline` drops what it has no reader for. The function that it
 * returns gives the trace.
 */
export function startKeys(keys: Keys): (options: TraceOptions) => Promise<Trace> {
  const given = Object(keys);
  if (Symbol.iterator in given) return async (options) => keysTrace(given, options);
  if (!(Symbol.asyncIterator in given))
    throw new InputError(
      `a trace is a path, or an iterable of keys, not ${keys === null ? 'null' : `of type ${typeof keys}`}`,
    );
  const items: AsyncIterator<Item> = given[Symbol.asyncIterator]();
  return async (options) => {
    const head = await items.next();
    // Each chunk would be taken for a key.
    if (given.readableObjectMode === false || (given instanceof ReadableStream && ArrayBuffer.isView(head.value))) {
      await items.return?.();
      throw new InputError("a stream of bytes is no list of keys; give the file's path, or its lines from readline");
    }
    return traceFrom(head, items, options);
  };
}

function traceFrom(
  head: IteratorResult<Item>,
  items: Iterator<Item> | AsyncIterator<Item>,
  options: TraceOptions,
): Trace {
  refuseFileFlags('a list of keys', { ...options, format: options.format === 'keys' ? undefined : options.format });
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

  function append(batch: Requests, item: Item, row: number): void {
    if (isObject(item) !== (first !== undefined))
      throw new InputError(`access ${row}: give all as keys, or all as objects`);
    if (isObject(item)) {
      appendObject(batch, item, row, first?.time ?? 0, units.objects !== undefined);
    } else {
      const index = batch.append(1, Op.unknown, 0, 0);
      valueKey(item, batch.keys, 2 * index);
    }
  }

  async function* requests(): AsyncGenerator<Requests> {
    const batch = new Requests();
    try {
      for (let next = head, row = 1; !next.done; row++) {
        append(batch, next.value, row);
        if (batch.length === BATCH_ACCESSES) {
          yield batch;
          batch.length = 0;
        }
        // Waiting for each item of an array would take several times as long as all the rest.
        const coming = items.next();
        next = 'then' in coming ? await coming : coming;
      }
    } finally {
      await items.return?.();
    }
    if (batch.length > 0) yield batch;
  }
  return selected({ ...facts, ...units, volumes: [], requests: requests(), skippedRows: () => 0 }, options);
}

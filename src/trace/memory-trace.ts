import { BATCH_ACCESSES } from './batch.js';
import { valueKey } from './keys/key.js';
import type { TraceOptions } from './options.js';
import { Op, Requests } from './requests.js';
import { selected } from './select.js';
import type { Trace } from './trace.js';
import { DEFAULT_BLOCK_BYTES } from './units.js';

/** Accesses from a program: an array, a typed array or a generator. */
export type Keys = Iterable<number | string | bigint>;

export function keysTrace(keys: Keys, options: TraceOptions): Trace {
  function* requests(): Generator<Requests> {
    const batch = new Requests();
    for (const key of keys) {
      const index = batch.append(1, Op.unknown, 0, 0);
      valueKey(key, batch.keys, 2 * index);
      if (batch.length < BATCH_ACCESSES) continue;
      yield batch;
      batch.length = 0;
    }
    if (batch.length > 0) yield batch;
  }
  const facts = {
    name: 'the keys',
    format: 'keys',
    level: 'objects',
    hasTimes: false,
    hasOps: false,
    volumes: [],
  } as const;
  return selected(
    { ...facts, blockBytes: options.blockSize ?? DEFAULT_BLOCK_BYTES, requests: requests(), skippedRows: () => 0 },
    options,
  );
}

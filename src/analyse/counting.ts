import { InputError } from '../base/errors.js';
import { accessesOf } from '../trace/accesses.js';
import type { AccessBatch } from '../trace/batch.js';
import { requireOps, type Trace } from '../trace/trace.js';
import { parseSpan, type Span } from '../trace/units.js';

export interface CountingOptions {
  /** Fills the cache over this much of the trace before counting: accesses, `'1000req'` or `'10min'`. */
  warmup?: number | string;
  /** Writes move the cache, but only reads are counted. */
  readHits?: boolean;
}

/** The accesses of a trace, with those marked that are not to be counted. A warm-up is a first window of its own length. */
export async function* countedAccesses(
  trace: Trace,
  options: CountingOptions,
  window?: Span,
): AsyncGenerator<AccessBatch> {
  if (options.readHits) requireOps(trace, '--read-hits');
  const warmup = options.warmup === undefined ? undefined : parseSpan(options.warmup);
  let warming = !window && warmup !== undefined && warmup.amount > 0;
  for await (const batch of accessesOf(trace, warming ? warmup : window)) {
    if (warming) batch.ignoreAll();
    else if (options.readHits) batch.ignoreWrites();
    yield batch;
    if (batch.endsWindow) warming = false;
  }
}

export function nothingCounted({ name }: Trace, { readHits }: CountingOptions): InputError {
  return new InputError(
    `${name}: ${readHits ? 'it has no reads to count' : 'the warm-up takes all of it; give a shorter --warmup'}`,
  );
}

import { checkInteger, InputError } from '../../base/errors.js';
import { LIMITS } from '../limits.js';
import type { TraceOptions } from '../options.js';
import type { Facts, Trace } from '../trace.js';
import { DEFAULT_BLOCK_BYTES, formatBytes, parseSpan } from '../units.js';

function ttlSeconds(text: string): number {
  const { unit, amount } = parseSpan(text);
  if (unit === 'seconds' || amount === 0) return amount;
  throw new InputError(`--ttl ${text} needs a unit of time, as in 30s or 10min; 0 is for ever`);
}

/** Whether the options ask for objects; undefined if they leave that to the format. */
export function asksForObjects({
  objects,
  ttl,
  overhead,
}: Pick<TraceOptions, 'objects' | 'ttl' | 'overhead'>): boolean | undefined {
  if (ttl === undefined && overhead === undefined) return objects;
  if (objects === false)
    throw new InputError(`--${ttl === undefined ? 'overhead' : 'ttl'} cannot go with --no-objects`);
  return true;
}

/** The options for work that knows only blocks. */
export function withoutObjects<T extends TraceOptions>(options: T, work: string): T {
  if (asksForObjects(options)) throw new InputError(`${work} counts every object as one block; leave out --objects`);
  return { ...options, objects: false };
}

/**
 * Settles whether a trace is taken as blocks or as objects. The formats of the first release need to be asked;
 * `byDefault` is for the others.
 */
export function unitsOf(
  trace: Facts,
  options: TraceOptions,
  byDefault: boolean,
): Pick<Trace, 'blockBytes' | 'objects'> {
  const { name, format, hasSizes, hasTtls } = trace;
  const onNotice = (message: string): void => options.onNotice?.(`${name}: ${message}`);
  const asked = asksForObjects(options);
  if (!(asked ?? (byDefault && hasSizes && options.blockSize === undefined))) {
    if (asked === undefined && (hasSizes || hasTtls)) {
      onNotice(`every object counts as one block; --objects goes by the trace's ${hasSizes ? 'sizes' : 'TTLs'}`);
    }
    return { blockBytes: checkInteger('the block size', options.blockSize ?? DEFAULT_BLOCK_BYTES, 1) };
  }
  if (trace.level !== 'objects') {
    throw new InputError(
      `${name}: --objects needs keys, and this ${format} trace has addresses, which are cut into blocks`,
    );
  }
  if ((options.blockSize ?? 1) !== 1) throw new InputError('objects are counted in bytes; leave out --block-size');
  const overhead = checkInteger('--overhead', options.overhead ?? 0, 0, LIMITS.objectBytes);
  const ttl = options.ttl === undefined ? undefined : ttlSeconds(options.ttl);
  if (ttl && !trace.hasTimes) throw new InputError(`${name}: --ttl needs timestamps, which this ${format} trace lacks`);
  if (hasTtls && !trace.hasTimes && ttl === undefined) onNotice('it has TTLs but no times, so nothing expires');
  if (!hasSizes) onNotice(`it has no sizes, so every object takes ${formatBytes(overhead || 1)}; --overhead sets that`);
  return { blockBytes: 1, objects: { overhead, ttl: trace.hasTimes ? ttl : 0, onNotice } };
}

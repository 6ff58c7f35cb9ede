import fc from 'fast-check';
import { Random } from '../../src/base/random.js';
import { accessesOf } from '../../src/trace/accesses.js';
import { streamChunks } from '../../src/trace/bytes/chunks.js';
import { openBytes } from '../../src/trace/open.js';
import { statsOf } from '../../src/trace/stats/stats.js';
import { blockSource } from '../../src/trace/synthetic/patterns.js';
import './environment.js';

/** Opens content as a trace, delivered in pieces of the given sizes, over and over. */
export function opened(content, options = {}, pieces = [1 << 16]) {
  const bytes = Buffer.from(content);
  async function* source() {
    for (let at = 0, i = 0; at < bytes.length; at += pieces[i++ % pieces.length]) {
      yield bytes.subarray(at, at + pieces[i % pieces.length]);
    }
  }
  return openBytes('trace', streamChunks(source()), options);
}

export async function stats(content, options = {}) {
  return statsOf(await opened(content, options));
}

/** Each access as "volume:block". */
export async function blocksOf(trace) {
  const blocks = [];
  for await (const { keys, length } of accessesOf(await trace)) {
    for (let i = 0; i < length; i++)
      blocks.push(`${keys[2 * i + 1] >>> 12}:${(keys[2 * i + 1] & 4095) * 2 ** 32 + (keys[2 * i] >>> 0)}`);
  }
  return blocks;
}

/** Renames keys 0, 1, 2… in order of first use. */
export function dense(keys) {
  const ids = new Map();
  return Int32Array.from(keys, (key) => ids.get(key) ?? ids.set(key, ids.size).get(key));
}

/** Short traces with runs and repeats. */
export const anyTrace = fc
  .array(fc.tuple(fc.nat(40), fc.integer({ min: 1, max: 6 })), { minLength: 1, maxLength: 150, size: 'max' })
  .map((runs) => dense(runs.flatMap(([first, count]) => Array.from({ length: count }, (_, i) => first + i))));

export function synthetic(pattern, length, seed = 1) {
  return Array.from({ length }, blockSource(pattern, new Random(seed)));
}

export const zipf = (blocks, length, seed = 1) => synthetic({ kind: 'zipf', blocks, skew: 0.9 }, length, seed);
export const loop = (blocks, length) => Array.from({ length }, (_, i) => i % blocks);
export const lines = (keys) => `${keys.join('\n')}\n`;

/** MSR rows from text such as "W1 R2", a second apart. */
export function msrRows(operations) {
  const row = (op, i) =>
    `${128166372000000000n + BigInt(i) * 10000000n},hm,0,${op[0] === 'W' ? 'Write' : 'Read'},${op.slice(1) * 4096},4096,1`;
  return lines(operations.split(' ').map(row));
}

/** Short traces of objects, with sizes that change or are missing, some huge, TTLs, deletes and a rising clock. */
export const anyObjects = fc
  .array(
    fc.record(
      {
        key: fc.nat(29),
        size: fc.oneof(
          { weight: 6, arbitrary: fc.constant(-1) },
          { weight: 1, arbitrary: fc.nat(60) },
          { weight: 1, arbitrary: fc.constantFrom(0, 0, 150, 900) },
        ),
        op: fc.constantFrom('read', 'read', 'read', 'read', 'read', 'write', 'write', 'delete'),
        ttl: fc.constantFrom(0, 0, 0, 3, 20, 90),
      },
      { noNullPrototype: true },
    ),
    { minLength: 1, maxLength: 400, size: 'max' },
  )
  .map((rows) =>
    rows.map((row, i) => ({
      ...row,
      op: i === 0 ? 'read' : row.op,
      size: row.size < 0 ? 3 + row.key : row.size,
      time: i >> 1,
    })),
  );

/** The stats of some content, with all that was said of it as one text. */
export async function noticed(content, options = {}) {
  const notices = [];
  const found = await stats(content, { ...options, onNotice: (text) => notices.push(text) });
  return { ...found, said: notices.join('\n') };
}

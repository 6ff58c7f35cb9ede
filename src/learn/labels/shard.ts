import { readFile } from 'node:fs/promises';
import { z } from 'zod';
import { sha256 } from '../../base/digest.js';
import { fileError, InputError } from '../../base/errors.js';
import { checkStored, parseJson } from '../../base/stored-json.js';
import { type Inputs, TERMS } from '../architecture.js';

/** Version 2 adds terms, objects and warm caches. A shard with none of them is written as version 1. */
export const SHARD_VERSION = 2;

/** A window's inputs, with the exact miss ratios at its sizes for each policy. */
export interface Example extends Inputs {
  readonly missRatios: readonly Float32Array[];
  /** For objects: which of their two miss ratios it is of. */
  readonly measure?: 'requests' | 'bytes';
  readonly isWarm?: boolean;
}

const headerSchema = z.object({
  version: z.literal([1, SHARD_VERSION]),
  policies: z.array(z.string()),
  sha256: z.string(),
  windows: z.array(
    z.object({
      values: z.int(),
      sizes: z.array(z.number()),
      floor: z.number(),
      footprint: z.number(),
      measure: z.enum(['requests', 'bytes']).optional(),
      isWarm: z.boolean().optional(),
    }),
  ),
});

/**
 * A line of JSON, then little-endian float32s. For each window these are its feature values, and then a number for
 * each size in turn of: base, unit, and each policy's miss ratio. In version 2, each policy's terms follow.
 */
export function encodeShard(examples: readonly Example[], policies: readonly string[]): Buffer {
  const arrays = examples.flatMap(({ features, base, unit, missRatios, terms = [] }) => [
    features,
    base,
    unit,
    ...missRatios,
    ...terms,
  ]);
  const body = Buffer.concat(arrays.map((array) => new Uint8Array(array.buffer, array.byteOffset, array.byteLength)));
  const windows = examples.map(({ features, sizes, floor, footprint, measure, isWarm }) => ({
    values: features.length,
    sizes,
    floor,
    footprint,
    measure,
    isWarm,
  }));
  const version = examples.some((example) => example.terms) ? SHARD_VERSION : 1;
  const digest = sha256(JSON.stringify(windows) + sha256(body));
  return Buffer.concat([Buffer.from(`${JSON.stringify({ version, policies, sha256: digest, windows })}\n`), body]);
}

export async function readShard(path: string): Promise<Example[]> {
  const bytes = await readFile(path).catch((error: unknown) => Promise.reject(fileError(path, error)));
  const bodyStart = bytes.indexOf(10) + 1;
  const header = checkStored(
    path,
    'shard',
    SHARD_VERSION,
    headerSchema,
    parseJson(path, bytes.toString('utf8', 0, bodyStart)),
  );
  const body = bytes.subarray(bodyStart);
  if (sha256(JSON.stringify(header.windows) + sha256(body)) !== header.sha256) {
    throw new InputError(`${path}: the shard is damaged; run lpca label again to replace it`);
  }
  const floats = new Float32Array(body.buffer.slice(body.byteOffset, body.byteOffset + body.length));
  let at = 0;
  function take(count: number): Float32Array {
    at += count;
    return floats.subarray(at - count, at);
  }
  return header.windows.map(({ values, sizes, ...rest }) => ({
    ...rest,
    sizes,
    features: take(values),
    base: take(sizes.length),
    unit: take(sizes.length),
    slack: new Float32Array(sizes.length),
    missRatios: header.policies.map(() => take(sizes.length)),
    terms: header.version > 1 ? header.policies.map(() => take(TERMS * sizes.length)) : undefined,
  }));
}

import { z } from 'zod';
import { findNamed, InputError } from '../../base/errors.js';
import { packagePath } from '../../base/package-path.js';
import { Random } from '../../base/random.js';
import { readStored } from '../../base/stored-json.js';
import { BATCH_ACCESSES } from '../batch.js';
import { BadRow } from '../bytes/row.js';
import { Op, RequestSink, type Requests } from '../requests.js';
import type { Trace } from '../trace.js';
import { DEFAULT_BLOCK_BYTES } from '../units.js';
import { blockSource, type Pattern } from './patterns.js';

const RECIPES_VERSION = 1;
const ACCESSES_PER_SECOND = 1000;

const count = z.int().positive();
const positive = z.number().positive();
const share = z.number().min(0).max(1);
const spread = z.number().min(0).max(5);

const pattern: z.ZodType<Pattern> = z.lazy(() =>
  z.discriminatedUnion('kind', [
    z.strictObject({ kind: z.literal('zipf'), blocks: count, skew: z.number().min(0).max(5), drift: share.optional() }),
    z.strictObject({ kind: z.literal('scan') }),
    z.strictObject({
      kind: z.literal('loop'),
      blocks: count,
      skip: share.max(0.99).optional(),
      bounce: z.boolean().optional(),
    }),
    z.strictObject({ kind: z.literal('recency'), scale: positive, spread, fresh: share }),
    z.strictObject({ kind: z.literal('shots'), lifetime: positive.max(1e7), tail: positive.min(0.5) }),
    z.strictObject({ kind: z.literal('echo'), of: pattern, chance: share, delay: positive, spread: spread.optional() }),
    z.strictObject({ kind: z.literal('runs'), of: pattern, length: count }),
    z.strictObject({
      kind: z.literal('mix'),
      parts: z.array(z.strictObject({ weight: positive, of: pattern })).min(1),
      burst: positive.optional(),
    }),
    z.strictObject({
      kind: z.literal('phases'),
      parts: z.array(z.strictObject({ length: count, of: pattern })).min(1),
    }),
  ]),
);

const recipe = z.strictObject({
  // The name becomes a file name.
  name: z.string().regex(/^[a-z\d][a-z\d_-]*$/, 'use lower-case letters, digits, - and _'),
  description: z.string().optional(),
  seed: z.int(),
  accesses: count,
  writeShare: share.default(0),
  pattern,
});

export type Recipe = z.infer<typeof recipe>;

export function readRecipes(path: string): Recipe[] {
  const schema = z.strictObject({ version: z.literal(RECIPES_VERSION), workloads: z.array(recipe).min(1) });
  return readStored(path, 'recipe file', RECIPES_VERSION, schema).workloads;
}

export function builtInRecipes(): Recipe[] {
  return readRecipes(packagePath('datasets/builtin.json'));
}

export function builtInRecipe(name: string): Recipe {
  return findNamed('built-in workload', builtInRecipes(), name);
}

/** A recipe's workload: one block a request, a thousand requests a second. */
export function recipeTrace(workload: Recipe, name: string, blockBytes = DEFAULT_BLOCK_BYTES): Trace {
  function* requests(): Generator<Requests> {
    const nextBlock = blockSource(workload.pattern, new Random(workload.seed));
    const ops = new Random(workload.seed, 1);
    const sink = new RequestSink(blockBytes);
    for (let i = 0; i < workload.accesses; i++) {
      try {
        sink.blocks(0, ops.next() < workload.writeShare ? Op.write : Op.read, i / ACCESSES_PER_SECOND, nextBlock(), 1);
      } catch (error) {
        throw error instanceof BadRow ? new InputError(`${name}: the recipe spans more than 2^44 blocks`) : error;
      }
      if (sink.requests.length < BATCH_ACCESSES && i < workload.accesses - 1) continue;
      yield sink.requests;
      sink.requests.length = 0;
    }
  }
  const traits = { level: 'blocks', hasTimes: true, hasOps: true } as const;
  return { ...traits, name, format: 'synthetic', blockBytes, volumes: [], requests: requests(), skippedRows: () => 0 };
}

import { z } from 'zod';
import { findNamed, InputError } from '../../base/errors.js';
import { packagePath } from '../../base/package-path.js';
import { Random } from '../../base/random.js';
import { clamp, sum } from '../../base/statistics.js';
import { readStored } from '../../base/stored-json.js';
import { BATCH_ACCESSES } from '../batch.js';
import { BadRow } from '../bytes/row.js';
import { WORD } from '../keys/key.js';
import { unitsOf } from '../objects/rules.js';
import type { TraceOptions } from '../options.js';
import { Op, RequestSink, type Requests } from '../requests.js';
import type { Trace } from '../trace.js';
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
  objects: z
    .strictObject({
      size: z.strictObject({ median: count, spread, tail: positive.optional(), max: count.max(2 ** 32) }),
      /** How far a write moves its object's size, as the spread of a log-normal factor. */
      resize: spread.default(0),
      ttls: z
        .array(z.strictObject({ weight: positive, seconds: z.number().min(0) }))
        .min(1)
        .optional(),
      deleteShare: share.default(0),
    })
    .optional(),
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

type ObjectRecipe = NonNullable<Recipe['objects']>;

/** An object's size and TTL follow from its number, so nothing need be remembered. */
function objectOf({ size, ttls }: ObjectRecipe, seed: number, key: number): [bytes: number, ttl: number] {
  const random = new Random(seed, key, key / WORD);
  const pareto = size.tail ? (2 * (1 - random.next())) ** (-1 / size.tail) : 1;
  const bytes = size.median * Math.exp(size.spread * random.normal()) * pareto;
  let left = random.next() * sum(ttls?.map((each) => each.weight) ?? []);
  for (const { weight, seconds } of ttls ?? []) {
    left -= weight;
    if (left < 0) return [bytes, seconds];
  }
  return [bytes, 0];
}

/** A recipe's workload: one block or object a request, a thousand requests a second. */
export function recipeTrace(workload: Recipe, name: string, options: TraceOptions = {}): Trace {
  const { objects, seed, writeShare } = workload;
  const facts = {
    name,
    format: 'synthetic',
    level: objects ? 'objects' : 'blocks',
    hasTimes: true,
    hasOps: true,
    hasSizes: objects !== undefined,
    hasTtls: objects?.ttls !== undefined,
  } as const;
  const units = unitsOf(facts, options, true);
  const sink = new RequestSink(units.blockBytes, units.objects !== undefined);
  const ops = new Random(seed, 1);
  /** By how much each object's last write changed its size. */
  const factors = new Map<number, number>();

  function addObject(recipe: ObjectRecipe, op: Op, time: number, key: number): void {
    const [usual, ttl] = objectOf(recipe, seed, key);
    const isDeleted = ops.next() < recipe.deleteShare;
    if (op === Op.write && !isDeleted && recipe.resize > 0) factors.set(key, Math.exp(recipe.resize * ops.normal()));
    sink.describe(0, clamp(Math.round(usual * (factors.get(key) ?? 1)), 1, recipe.size.max), ttl);
    sink.object(isDeleted ? Op.delete : op, time, key, key / WORD);
  }

  function* requests(): Generator<Requests> {
    const nextBlock = blockSource(workload.pattern, new Random(seed));
    for (let i = 0; i < workload.accesses; i++) {
      const op = ops.next() < writeShare ? Op.write : Op.read;
      try {
        if (objects) addObject(objects, op, i / ACCESSES_PER_SECOND, nextBlock());
        else sink.blocks(0, op, i / ACCESSES_PER_SECOND, nextBlock(), 1);
      } catch (error) {
        throw error instanceof BadRow ? new InputError(`${name}: the recipe spans more than 2^44 blocks`) : error;
      }
      if (sink.requests.length < BATCH_ACCESSES && i < workload.accesses - 1) continue;
      yield sink.requests;
      sink.requests.length = 0;
    }
  }
  return { ...facts, ...units, volumes: [], requests: requests(), skippedRows: () => 0 };
}

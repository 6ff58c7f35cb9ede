import { dirname, isAbsolute, join } from 'node:path';
import { z } from 'zod';
import { checkStored, parseJson, readText } from '../base/stored-json.js';
import { SHIPPED_MODELS } from '../curve/estimator.js';
import { BUILT_IN } from '../trace/sources.js';

export const SCENARIO_VERSION = 1;

const size = z.union([z.int().min(0), z.string()], 'expected whole blocks, or bytes with a unit such as "64MiB"');
const share = z.number().min(0).max(1);
const addressUnit = z.enum(['bytes', 'sectors', 'blocks']);

const reading = z.strictObject({
  format: z.string(),
  ops: z.enum(['read', 'write']),
  volume: z.string(),
  from: z.string(),
  to: z.string(),
  skipBadRows: z.boolean(),
  merge: z.boolean(),
  splitVolumes: z.boolean(),
  columns: z.string(),
  logFormat: z.string(),
  offsetUnit: addressUnit,
  sizeUnit: addressUnit,
  timeUnit: z.enum(['s', 'ms', 'us', '100ns', 'ns']),
  readOp: z.string(),
  separator: z.string(),
  event: z.enum(['Q', 'D', 'C']),
  overhead: z.int().min(0),
  ttl: z.string(),
});

const cache = { policy: z.string(), min: size, max: size, priority: z.number().min(0) };
const level = z.strictObject({ ...cache, entrySize: size }).partial();

const tenant = z
  .strictObject({
    ...cache,
    name: z.string().min(1),
    trace: z.string(),
    curves: z.string(),
    read: reading.partial(),
    arrives: share,
    leaves: share,
    servers: z.array(z.string()).min(1),
    slo: z.union(
      [z.strictObject({ latency: z.number().positive() }), z.strictObject({ tolerance: z.number().gt(-1) })],
      'expected { "latency": milliseconds } or { "tolerance": share }',
    ),
  })
  .partial()
  .refine((each) => (each.trace === undefined) !== (each.curves === undefined), 'give either a trace or saved curves')
  .refine((each) => (each.arrives ?? 0) < (each.leaves ?? 1), 'a tenant must arrive before it leaves');

const scenarioSchema = z
  .strictObject({
    version: z.literal(SCENARIO_VERSION),
    description: z.string(),
    capacity: size,
    blockSize: size,
    objects: z.boolean(),
    objective: z.enum(['misses', 'bytes']),
    policy: z.string(),
    schemes: z.array(z.string()).min(1),
    method: z.string(),
    model: z.string(),
    solver: z.string(),
    grid: z.int().positive(),
    window: size,
    order: z.enum(['proportional', 'time']),
    history: z.boolean(),
    decay: share,
    maxMove: share,
    seed: z.int(),
    latency: z
      .strictObject({ hit: z.number().positive(), miss: z.number().positive() })
      .refine(({ hit, miss }) => hit <= miss, 'a hit cannot take longer than a miss'),
    tenants: z.array(tenant).min(1),
    servers: z.array(z.strictObject({ name: z.string(), capacity: size })).min(1),
    hierarchy: z
      .strictObject({
        alpha: share,
        fileBlocks: z.int().positive(),
        fanOut: z.int().min(2),
        mappingSpan: z.int().positive(),
        dentry: level,
        inode: level,
        page: level,
        mapping: level,
      })
      .partial(),
  })
  .partial()
  .required({ version: true, tenants: true });

/** A set-up for `allocate` or `simulate`. docs/scenarios.md describes each field. */
export type Scenario = z.infer<typeof scenarioSchema>;
export type TenantSpec = Scenario['tenants'][number];

export function checkScenario(where: string, value: unknown): Scenario {
  return checkStored(where, 'scenario', SCENARIO_VERSION, scenarioSchema, value);
}

/** Reads a scenario file. Paths in it are taken from its own folder. */
export function readScenario(path: string): Scenario {
  const scenario = checkScenario(path, parseJson(path, readText(path)));
  const located = (file: string | undefined): string | undefined =>
    file === undefined || file === '-' || isAbsolute(file) || file.startsWith(BUILT_IN)
      ? file
      : join(dirname(path), file);
  const { model } = scenario;
  return {
    ...scenario,
    model: SHIPPED_MODELS.includes(model ?? '') ? model : located(model),
    tenants: scenario.tenants.map((each) => ({ ...each, trace: located(each.trace), curves: located(each.curves) })),
  };
}

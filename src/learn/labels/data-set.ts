import { homedir } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import { writeAtomically } from '../../base/atomic-write.js';
import { InputError } from '../../base/errors.js';
import { runInPool, threadCount } from '../../base/pool.js';
import { readStored } from '../../base/stored-json.js';
import { isBuiltIn, parsePolicies } from '../../cache/registry.js';
import { architectureNamed } from '../architectures.js';
import { type LabelJob, runLabelJob, shardPath } from './job.js';
import { type DataSetOptions, findSources, type NamedSource, planJobs } from './plan.js';
import { readShard } from './shard.js';

const DATA_SET_VERSION = 1;
const INDEX_FILE = 'dataset.json';

const indexSchema = z.object({
  version: z.literal(DATA_SET_VERSION),
  arch: z.enum(['residual', 'paper']),
  featureSet: z.string(),
  objects: z.boolean().optional(),
  policies: z.array(z.string()).min(1),
  traces: z.array(z.object({ name: z.string(), sha256: z.string() })),
  shards: z.array(
    z.object({
      key: z.string().regex(/^[\da-f]+$/),
      kind: z.enum(['consecutive', 'validation', 'cut', 'mixed', 'synthetic']),
      traces: z.array(z.string()),
      windows: z.int(),
    }),
  ),
});

/** A labelled data set: an index, and shards in the folder beside it. */
export type DataSet = z.infer<typeof indexSchema> & { readonly folder: string };

/** Hears how a long task is getting on. */
export type Progress = (stage: string, done: number, total: number) => void;

export interface LabelOptions extends DataSetOptions {
  /** The folder of labelled shards. Unless given, it is `lpca/labels` in the user's cache folder. */
  labels?: string;
  /** Worker threads; one for each core unless given. */
  threads?: number;
  /** A `redis://` address: `lpca worker` processes then do the labelling, over shared storage. */
  queue?: string;
  onProgress?: Progress;
}

export function defaultLabelFolder(): string {
  return join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'lpca', 'labels');
}

async function runJobs(jobs: readonly LabelJob[], options: LabelOptions): Promise<void> {
  let done = 0;
  const onDone = (): void => options.onProgress?.('labelling', ++done, jobs.length);
  const threads = threadCount(options.threads);
  const canTravel = parsePolicies(jobs[0].policies).every(isBuiltIn);
  options.onProgress?.('labelling', 0, jobs.length);
  if (options.queue) {
    if (!canTravel) throw new InputError('a registered policy exists only in this process, so it cannot use a queue');
    const { runOnQueue } = await import('./queue.js');
    await runOnQueue(options.queue, jobs, onDone, options.onNotice);
  } else if (canTravel) {
    await runInPool('dist/learn/labels/worker.js', jobs, threads, onDone);
  } else {
    for (const job of jobs) await runLabelJob(job).then(onDone);
  }
}

/** Labels whatever the folder lacks for these sources. `replayed` is how many shards that was. */
export async function labelSources(
  sources: readonly NamedSource[],
  validation: readonly NamedSource[],
  options: LabelOptions,
): Promise<DataSet & { replayed: number }> {
  const folder = options.labels ?? defaultLabelFolder();
  const jobs = planJobs(sources, validation, options, folder);
  const windows = new Map<string, number>();
  const count = async ({ key }: LabelJob): Promise<unknown> =>
    windows.set(key, (await readShard(shardPath(folder, key))).length);
  // A shard that is missing or damaged is simply made again.
  for (const job of jobs) await count(job).catch(() => undefined);
  const missing = jobs.filter((job) => !windows.has(job.key));
  if (missing.length > 0) await runJobs(missing, options);
  for (const job of missing) await count(job);
  return {
    version: DATA_SET_VERSION,
    arch: architectureNamed(jobs[0].featureSet).name,
    featureSet: jobs[0].featureSet,
    objects: jobs[0].objects,
    policies: [...jobs[0].policies],
    traces: sources.map(({ name, sha256 }) => ({ name, sha256 })),
    shards: jobs.map(({ key, kind, traces }) => ({ key, kind, traces: [...traces], windows: windows.get(key) ?? 0 })),
    folder,
    replayed: missing.length,
  };
}

export async function labelTraces(options: LabelOptions): Promise<DataSet & { replayed: number }> {
  if (!options.traces?.length) throw new InputError('name the traces to learn from with --traces');
  if (options.queue && !options.labels) throw new InputError('--queue needs --labels, a folder that the workers share');
  const [sources, validation] = [
    await findSources(options.traces, options),
    await findSources(options.validate ?? [], options),
  ];
  return labelSources(sources, validation, options);
}

export async function saveIndex(dataSet: DataSet): Promise<void> {
  await writeAtomically(join(dataSet.folder, INDEX_FILE), `${JSON.stringify(indexSchema.parse(dataSet), null, 1)}\n`);
}

export function openDataSet(folder: string): DataSet {
  return { ...readStored(join(folder, INDEX_FILE), 'data set', DATA_SET_VERSION, indexSchema), folder };
}

export function windowsByKind({ shards }: Pick<DataSet, 'shards'>): Record<string, number> {
  const counts: Record<string, number> = {};
  for (const { kind, windows } of shards) counts[kind] = (counts[kind] ?? 0) + windows;
  return counts;
}

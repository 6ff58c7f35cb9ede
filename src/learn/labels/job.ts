import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { writeAtomically } from '../../base/atomic-write.js';
import { InputError } from '../../base/errors.js';
import { Random } from '../../base/random.js';
import type { Policy } from '../../cache/policy.js';
import { parsePolicies } from '../../cache/registry.js';
import { evenSizes } from '../../curve/sizes.js';
import type { AccessList } from '../../trace/batch.js';
import { fileChunks } from '../../trace/bytes/chunks.js';
import { footprintOf, type LoadedTrace, loadTrace } from '../../trace/load.js';
import { openTrace } from '../../trace/open.js';
import type { TraceOptions } from '../../trace/options.js';
import { BUILT_IN, fileBehind } from '../../trace/sources.js';
import type { Span } from '../../trace/units.js';
import type { Architecture, Effort } from '../architecture.js';
import { architectureNamed } from '../architectures.js';
import { examplesOf } from './example.js';
import { type Example, encodeShard } from './shard.js';
import {
  asObjects,
  cutWindow,
  mixedWindow,
  splitTrace,
  syntheticWindow,
  varied,
  type Windowed,
  windowsOf,
} from './windows.js';

/** A trace as a job names it. */
export interface Source {
  readonly path: string;
  readonly sha256: string;
  readonly options: Omit<TraceOptions, 'onNotice'>;
  /** Where to go in it: the first 90% or the last 10%, then perhaps the same again within that. */
  readonly part: readonly ('head' | 'tail')[];
}

/**
 * How a shard's windows are made. `consecutive` and `validation` are a trace's own windows, at even sizes. The others
 * are drawn at random: `cut` from one trace, `mixed` from two, `synthetic` from none.
 */
export type ShardKind = 'consecutive' | 'validation' | 'cut' | 'mixed' | 'synthetic';

/** One shard's worth of labelling. It is plain data, and gives the same bytes wherever it runs. */
export interface LabelJob {
  /** The digest of all that decides the shard's content. It names the file, and seeds the random choices. */
  readonly key: string;
  readonly folder: string;
  readonly kind: ShardKind;
  readonly featureSet: string;
  /** Whether some windows of blocks are to be given sizes and TTLs. */
  readonly objects?: boolean;
  readonly policies: readonly string[];
  readonly sources: readonly Source[];
  readonly window: Span;
  readonly maxSize?: number;
  /** Of a trace's own windows, the job takes every `count`th from `index` on. Of random ones it makes `count`. */
  readonly index: number;
  readonly count: number;
}

export function shardPath(folder: string, key: string): string {
  return join(folder, 'shards', `${key}.shard`);
}

export async function digestOf(path: string): Promise<string> {
  const hash = createHash('sha256');
  if (path.startsWith(BUILT_IN)) {
    const { builtInRecipe } = await import('../../trace/synthetic/recipes.js');
    hash.update(JSON.stringify(builtInRecipe(path.slice(BUILT_IN.length))));
  } else {
    const file = fileBehind(path);
    for await (const chunk of fileChunks(file)) hash.update(chunk);
    hash.update(path.slice(file.length));
  }
  return hash.digest('hex');
}

/** Jobs come sorted by trace, so keeping the last few saves reading most again. */
const recent = new Map<string, LoadedTrace>();
const KEPT_ACCESSES = 5e7;

export async function loadSource({ path, sha256, options, part }: Source, window: Span): Promise<Windowed> {
  const key = JSON.stringify([sha256, options, window]);
  let trace = recent.get(key);
  if (!trace) {
    if ((await digestOf(path)) !== sha256)
      throw new InputError(`${path}: the file changed while it was being labelled`);
    trace = await loadTrace(await openTrace(path, { ...options, objects: options.objects ?? false }), window);
  }
  recent.delete(key);
  let held = trace.ids.length;
  for (const [other, { ids }] of [...recent].reverse()) {
    held += ids.length;
    if (held > KEPT_ACCESSES) recent.delete(other);
  }
  recent.set(key, trace);
  return part.reduce<Windowed>((whole, side) => splitTrace(whole)[side === 'head' ? 0 : 1], trace);
}

/** A few sizes of many windows teach more than many sizes of a few. */
const SIZES_PER_WINDOW = 16;
/** Of the random windows, these shares are of warm caches, and are given sizes. */
const WARM_SHARE = 0.3;
const OBJECT_SHARE = 0.15;
/** Of the warm ones, this share is held as in a loop, whose sample has lost its oldest accesses. */
const LOOP_SHARE = 0.7;
/** A loop has just one sample, of all that it holds. */
const LOOP_EFFORTS = [{ accesses: Number.POSITIVE_INFINITY }];
const AT_SIZE_SHARE = 0.35;
/** The first of a trace's own windows is also taken as a loop would see it. */
export const OWN_FADING = { parts: 8, decay: 0.6 };
/** A gated network is tested for many policies, so at fewer sizes. */
const GATED_POINTS = 40;

function randomSizes(window: AccessList, footprint: number, architecture: Architecture, random: Random): number[] {
  if (architecture.pointsPerRow > 1) return [Math.ceil(footprint * random.logBetween(0.15, 1.2))];
  const least = window.bytes ? footprint / 500 : Math.min(3, footprint / 8);
  return Array.from({ length: SIZES_PER_WINDOW }, (_, i) => {
    if (i % 4 === 0) return Math.ceil(random.logBetween(least, footprint / 8));
    return Math.ceil(footprint * random.between(0, i % 4 === 1 ? 1 : 0.5));
  });
}

/** A gated network meets each window through a small sample and a larger one, on the ladder or at each size. */
function effortsFor({ loss }: Architecture, { ids }: AccessList, random?: Random): (Effort | undefined)[] {
  if (loss !== 'gated') return [random && { accesses: random.logBetween(2000, 16_000) }];
  const lengths = random ? [random.logBetween(1000, 6000), random.logBetween(5000, 32_000)] : [4000, 16_000];
  return lengths.map((length) => {
    const atSize = random && random.next() < AT_SIZE_SHARE;
    // The whole window, at the very size, is the answer itself.
    return { accesses: Math.min(length, 0.6 * ids.length), atSize };
  });
}

function canBeWarm(architecture: Architecture, policies: readonly Policy[]): boolean {
  return architecture.loss === 'gated' && !policies.some(({ definition }) => 'replay' in definition);
}

function* ownWindows(job: LabelJob, architecture: Architecture, trace: Windowed): Generator<Example> {
  const policies = parsePolicies(job.policies);
  for (const [i, window] of windowsOf(trace).entries()) {
    if (i % job.count !== job.index) continue;
    const footprint = footprintOf(window);
    if (footprint === 0) continue;
    const sizes = evenSizes(job.maxSize ?? footprint / 2, architecture.loss === 'gated' ? GATED_POINTS : undefined);
    yield* examplesOf(window, sizes, architecture, policies, effortsFor(architecture, window));
    if (i === 0 && job.kind === 'consecutive' && canBeWarm(architecture, policies))
      yield* examplesOf(window, sizes, architecture, policies, LOOP_EFFORTS, { continuous: true }, OWN_FADING);
  }
}

function* randomWindows(job: LabelJob, architecture: Architecture, traces: Windowed[]): Generator<Example> {
  const policies = parsePolicies(job.policies);
  // The paper trains on its traces as they are.
  const varies = architecture.name !== 'paper';
  for (let i = 0; i < job.count && traces.every((trace) => trace.ids.length > 0); i++) {
    const random = new Random(Number.parseInt(job.key.slice(0, 8), 16), Number.parseInt(job.key.slice(8, 16), 16), i);
    const [first = syntheticWindow(random), second] = traces.map((trace) => cutWindow(trace, random, varies));
    const other = job.kind === 'mixed' && (second ?? syntheticWindow(random));
    const plain = other ? mixedWindow(first, other, random) : first;
    const blocks = varies && !plain.bytes ? varied(plain, random) : plain;
    const window =
      job.objects && !job.maxSize && !blocks.bytes && random.next() < OBJECT_SHARE ? asObjects(blocks, random) : blocks;
    const footprint = footprintOf(window);
    if (footprint === 0) continue;
    const sizes = job.maxSize
      ? evenSizes(job.maxSize * window.rate, SIZES_PER_WINDOW)
      : randomSizes(window, footprint, architecture, random);
    const isWarm = canBeWarm(architecture, policies) && random.next() < WARM_SHARE;
    const fading = isWarm ? { parts: 2 + random.below(10), decay: Math.max(0, random.between(-0.2, 0.95)) } : undefined;
    const continuous = isWarm && random.next() < LOOP_SHARE;
    const efforts = continuous ? LOOP_EFFORTS : effortsFor(architecture, window, random);
    yield* examplesOf(window, sizes, architecture, policies, efforts, { continuous }, fading);
  }
}

/** Labels a shard and writes it, whole or not at all. Returns its key. */
export async function runLabelJob(job: LabelJob): Promise<string> {
  const architecture = architectureNamed(job.featureSet);
  const traces: Windowed[] = [];
  for (const source of job.sources) traces.push(await loadSource(source, job.window));
  const isOwn = job.kind === 'consecutive' || job.kind === 'validation';
  const examples = [...(isOwn ? ownWindows(job, architecture, traces[0]) : randomWindows(job, architecture, traces))];
  await writeAtomically(shardPath(job.folder, job.key), encodeShard(examples, job.policies));
  return job.key;
}

import { resolve } from 'node:path';
import { sha256 } from '../../base/digest.js';
import { checkInteger, InputError, type Notify } from '../../base/errors.js';
import { Random } from '../../base/random.js';
import { type Policy, replay } from '../../cache/policy.js';
import { createCache, isBuiltIn, objectDefinition, parsePolicies } from '../../cache/registry.js';
import { discard } from '../../trace/bytes/chunks.js';
import { distinctNames, type TraceSetOptions } from '../../trace/folders.js';
import { asksForObjects } from '../../trace/objects/rules.js';
import { openTrace } from '../../trace/open.js';
import { READING_OPTIONS } from '../../trace/options.js';
import { expandPaths } from '../../trace/paths.js';
import { BUILT_IN, sourcesAt } from '../../trace/sources.js';
import { statsOf } from '../../trace/stats/stats.js';
import { DEFAULT_BLOCK_BYTES, parseSize, parseWindow } from '../../trace/units.js';
import type { ArchName } from '../architecture.js';
import { architectureNamed } from '../architectures.js';
import { digestOf, type LabelJob, type ShardKind, type Source } from './job.js';

/** What goes into a labelled data set. */
export interface DataSetOptions extends TraceSetOptions {
  /** Files, folders, or `builtin:` for the built-in workloads. */
  traces?: readonly string[];
  /** Whole other traces to validate on. Without them, the last 10% of each trace is held back. */
  validate?: readonly string[];
  /** `residual` unless given. `residual-1` is its first feature set. */
  arch?: ArchName | 'residual-1';
  policies?: readonly string[];
  /** The length of a window: 400,000 accesses unless given. */
  window?: number | string;
  /** Labels sizes up to this one. Without it, they follow each window's footprint. */
  maxSize?: number | string;
  /** Windows to cut at random from each trace. */
  samples?: number;
  /** Synthetic windows to add. */
  synthetic?: number;
  /** Cross-validates in this many folds of whole workloads, and calibrates the error bands on what was left out. */
  folds?: number;
  seed?: number;
}

export interface NamedSource extends Source {
  readonly name: string;
}

export interface PlannedJob extends LabelJob {
  /** The names of the traces that it draws on. */
  readonly traces: readonly string[];
}

const DEFAULT_SAMPLES = 160;
const DEFAULT_SYNTHETIC = 640;
/** Raise this when windows or their features are made otherwise, so that shards from before are not reused. */
const LABEL_REVISION = 3;
const WINDOWS_PER_SHARD = 40;
/** A trace's own windows are dealt to this many jobs, so that one long trace keeps several workers busy. */
const CONSECUTIVE_SHARDS = 4;

/** Replaces each archive by its members' paths. */
async function withMembers(paths: readonly string[], onNotice?: Notify): Promise<string[]> {
  const found: string[] = [];
  for (const path of paths) {
    if (path.startsWith(BUILT_IN)) found.push(path);
    else
      for await (const { name, chunks } of sourcesAt(path, onNotice)) {
        found.push(name);
        await discard(chunks);
      }
  }
  return found;
}

/** Finds the traces and digests them. With `splitVolumes`, each volume is a source. */
export async function findSources(paths: readonly string[], given: TraceSetOptions): Promise<NamedSource[]> {
  const { ttl, overhead } = given;
  const options = { ...given, objects: false, ttl: undefined, overhead: undefined };
  if (paths.includes('-'))
    throw new InputError('labelling reads each trace several times; save standard input to a file');
  if (given.merge)
    throw new InputError('labelling takes each file as a trace; join them first, with lpca convert --merge --as csv');
  const plain = Object.fromEntries(
    READING_OPTIONS.map((name) => [name, name === 'objects' && !given.objects ? given.objects : options[name]]),
  );
  const found: NamedSource[] = [];
  for (const name of await withMembers(await expandPaths(paths, options), options.onNotice)) {
    const source = {
      name,
      path: name.startsWith(BUILT_IN) ? name : resolve(name),
      sha256: await digestOf(name),
      part: [],
    };
    // Opening it here reports an unreadable file, and any notice, once and before the work starts.
    const trace = await openTrace(name, options);
    // With --objects, a trace that has neither sizes nor TTLs is still learnt from, as blocks.
    const isOfObjects =
      asksForObjects(given) &&
      trace.level === 'objects' &&
      (trace.hasSizes || trace.hasTtls || (ttl ?? overhead) !== undefined);
    const reading = isOfObjects ? { ...plain, objects: true, ttl, overhead } : plain;
    const volumes = options.splitVolumes || options.skipBadRows ? (await statsOf(trace)).volumes : [];
    if (!options.splitVolumes && !options.skipBadRows) for await (const _ of trace.requests) break;
    if (!options.splitVolumes || volumes.length === 0) found.push({ ...source, options: reading });
    for (const { name: volume, accesses } of options.splitVolumes ? volumes : []) {
      if (accesses > 0) found.push({ ...source, name: `${name}#${volume}`, options: { ...reading, volume } });
    }
  }
  const names = distinctNames(found.map((source) => source.name));
  return found.map((source, i) => ({ ...source, name: names[i] }));
}

/** A registered policy can change under the same name, so its behaviour on a fixed trace goes into the key. */
function fingerprint(policy: Policy): unknown {
  if (isBuiltIn(policy)) return policy.label;
  const random = new Random(1);
  const accesses = Int32Array.from({ length: 5000 }, () => Math.floor(random.logBetween(1, 1000)) - 1);
  return [policy.label, ...[7, 60, 300].map((size) => replay(createCache(policy, size), accesses))];
}

/** The jobs that make up a data set. */
export function planJobs(
  sources: readonly NamedSource[],
  validation: readonly NamedSource[],
  options: DataSetOptions,
  folder: string,
): PlannedJob[] {
  const architecture = architectureNamed(options.arch ?? 'residual');
  const isPaper = architecture.name === 'paper';
  const objects = asksForObjects(options) || undefined;
  if (objects && architecture.loss !== 'gated')
    throw new InputError(
      `the ${architecture.featureSet} features count every object as one block; leave out --objects`,
    );
  const policies = parsePolicies(options.policies ?? architecture.defaultPolicies);
  for (const policy of objects ? policies : []) objectDefinition(policy);
  const samples = checkInteger('--samples', options.samples ?? DEFAULT_SAMPLES, 0, 1e6);
  const synthetic = checkInteger('--synthetic', options.synthetic ?? (isPaper ? 0 : DEFAULT_SYNTHETIC), 0, 1e7);
  const blockBytes = objects ? 1 : (options.blockSize ?? DEFAULT_BLOCK_BYTES);
  const maxSize =
    options.maxSize === undefined ? undefined : checkInteger('--max-size', parseSize(options.maxSize, blockBytes), 1);
  const window = parseWindow(options.window);
  const seed = options.seed ?? 0;
  const common = [
    LABEL_REVISION,
    architecture.featureSet,
    policies.map(fingerprint),
    seed,
    ...(objects ? ['objects'] : []),
  ];
  const jobs = new Map<string, PlannedJob>();

  function add(kind: ShardKind, from: readonly NamedSource[], index: number, count: number): void {
    const contents = from.map((source) => [source.sha256, source.options, source.part]);
    const range = from.length > 0 ? { window, maxSize } : { window: parseWindow(undefined) };
    const key = sha256(JSON.stringify([common, range, kind, contents, index, count])).slice(0, 32);
    const labels = policies.map((policy) => policy.label);
    const job = {
      key,
      folder: resolve(folder),
      kind,
      featureSet: architecture.featureSet,
      objects,
      policies: labels,
      index,
      count,
      ...range,
    };
    jobs.set(key, { ...job, sources: from, traces: from.map((source) => source.name) });
  }
  function addRandom(kind: ShardKind, windows: number, from: () => readonly NamedSource[]): void {
    for (let done = 0; done < windows; done += WINDOWS_PER_SHARD) {
      add(kind, from(), done / WINDOWS_PER_SHARD, Math.min(WINDOWS_PER_SHARD, windows - done));
    }
  }

  const within = (source: NamedSource, side: 'head' | 'tail'): NamedSource => ({
    ...source,
    part: [...source.part, side],
  });
  const repeated = validation.find((other) => sources.some((source) => sameContent(source, other)));
  if (repeated) throw new InputError(`${repeated.name} is both trained and validated on; give --validate other traces`);
  const heads = sources.map((source) => (validation.length > 0 ? source : within(source, 'head')));
  for (const [i, head] of heads.entries()) {
    if (validation.length === 0) add('validation', [within(sources[i], 'tail')], 0, 1);
    if (isPaper || options.folds) {
      for (let index = 0; index < CONSECUTIVE_SHARDS; index++) add('consecutive', [head], index, CONSECUTIVE_SHARDS);
    }
    addRandom('cut', samples, () => [head]);
    // A mix with no partner is with a synthetic workload.
    const random = new Random(seed, Number.parseInt(head.sha256.slice(0, 8), 16));
    const partners = heads.filter((other) => other !== head && !other.options.objects);
    const pair = (): NamedSource[] =>
      partners.length > 0 && random.next() < 0.7 ? [head, random.pick(partners)] : [head];
    if (!isPaper && !head.options.objects) addRandom('mixed', Math.floor(samples / 2), pair);
  }
  for (const source of validation) add('validation', [source], 0, 1);
  addRandom('synthetic', synthetic, () => []);
  return [...jobs.values()];
}

function sameContent(a: Source, b: Source): boolean {
  return a.sha256 === b.sha256 && a.options.volume === b.options.volume;
}

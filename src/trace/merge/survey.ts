// A first look at each of the files to merge: its format, and when it starts.

import { basename } from 'node:path';
import { InputError } from '../../base/errors.js';
import { type Chunks, discard, peek } from '../bytes/chunks.js';
import { BadRows } from '../formats/read.js';
import type { TraceOptions } from '../options.js';
import { type PlannedSource, planSource } from '../plan.js';
import { RequestSink } from '../requests.js';
import { type ByteSource, isCompanion, sourcesAt } from '../sources.js';
import type { Facts } from '../trace.js';
import { DEFAULT_BLOCK_BYTES } from '../units.js';

/** One of the files. */
export interface Part {
  /** Its path, which may lead into an archive. */
  readonly name: string;
  /** The file that holds it. */
  readonly file: string;
  /** Of its first request, in seconds. */
  readonly start: number;
  /** The time from which it counts: that of its first row, which may be no request. */
  readonly origin: number;
  readonly hasVolumes: boolean;
  /** Its first bytes, as Latin-1. */
  readonly head: string;
}

/** What the files come to together. It is plain data, so that it can go to another thread. */
export interface Survey {
  readonly facts: Facts;
  readonly takesObjects: boolean;
  readonly lacksSomeSizes: boolean;
  /** The earliest first. */
  readonly parts: readonly Part[];
}

interface Finding extends Part, Omit<Survey, 'parts'> {
  readonly isWebLog: boolean;
  readonly lacksZone: boolean;
  /** Equal for files that are read the same way. */
  readonly layout: string;
  readonly notices: readonly string[];
}

/** Enough to tell two files apart, and to hold a few requests. */
const SAMPLE_BYTES = 1 << 12;
/** A time in seconds below this, which is in 1973, is no date. */
const EARLIEST_DATE = 1e8;
const ERROR_LOG = /(^|[._-])err(ors?)?([._-]log|\.\d|\.gz$|$)/i;

/** Beside access logs lie error logs. A log may have a name that would mark another file as no trace, such as access.json. */
export function isAside(name: string): boolean {
  if (ERROR_LOG.test(name)) return true;
  return isCompanion(name) && !/^[^.].*\.log([.-][\d-]+)?(\.gz)?$|^[^.]*(access.*|log)\.json$/i.test(name);
}

async function* inSmallPieces(chunks: Chunks): Chunks {
  for await (const chunk of chunks)
    for (let at = 0; at < chunk.length; at += SAMPLE_BYTES) yield chunk.subarray(at, at + SAMPLE_BYTES);
}

/** Undefined if the file has no request. */
async function firstRequest(
  { facts, format, chunks, read }: PlannedSource,
  options: TraceOptions,
): Promise<Pick<Part, 'start' | 'origin' | 'hasVolumes'> | undefined> {
  if (!facts.hasTimes) {
    await discard(chunks);
    throw new InputError(
      `${facts.name}: --merge needs timestamps, which this ${facts.format} trace lacks. Name only the files that have them; or join the files in their order, as zcat -f does, and give - as the trace`,
    );
  }
  const sink = new RequestSink(DEFAULT_BLOCK_BYTES);
  for await (const { times } of read(
    inSmallPieces(chunks),
    sink,
    new BadRows(options.skipBadRows ?? false, format.name),
  )) {
    if (Number.isNaN(sink.origin))
      throw new InputError(
        `${facts.name}: the times of this ${facts.format} trace count from its own start, so --merge cannot place it among other files`,
      );
    return { start: sink.origin + times[0], origin: sink.origin, hasVolumes: sink.volumes.names.length > 0 };
  }
  return undefined;
}

async function examine(source: ByteSource, file: string, options: TraceOptions): Promise<Finding | undefined> {
  const [head, chunks, isWhole] = await peek(source.chunks, (bytes) => bytes.length >= SAMPLE_BYTES);
  // A log that has just been rotated is empty.
  if (isWhole && head.toString().trim() === '') return undefined;
  const notices: string[] = [];
  const planned = await planSource({ ...source, chunks }, { ...options, onNotice: (text) => notices.push(text) });
  const first = await firstRequest(planned, options);
  if (!first) return undefined;
  const { facts, format, reader } = planned;
  return {
    ...{ name: source.name, file, ...first, facts, notices, head: planned.head.toString('latin1', 0, SAMPLE_BYTES) },
    takesObjects: format.takesObjects ?? false,
    lacksSomeSizes: reader.lacksSomeSizes ?? false,
    isWebLog: facts.isWebLog ?? false,
    lacksZone: reader.lacksZone ?? false,
    layout: JSON.stringify([facts.format, reader.columns]),
  };
}

/** Refuses files that cannot be parts of one trace. */
function checkAlike(found: readonly Finding[]): void {
  const [first] = found;
  const byHead = new Map<string, Finding>();
  for (const each of found) {
    const twin = byHead.get(each.head);
    if (twin)
      throw new InputError(
        `${twin.name} and ${each.name} begin with the same rows, which would count twice; leave one out`,
      );
    byHead.set(each.head, each);
    const isAlike =
      first.isWebLog || each.isWebLog
        ? first.isWebLog === each.isWebLog
        : first.facts.format === each.facts.format && first.facts.level === each.facts.level;
    const kind = ({ name, facts, isWebLog }: Finding): string =>
      `${name} is ${isWebLog ? 'a web log' : `a ${facts.format} trace of ${facts.level}`}`;
    if (!isAlike)
      throw new InputError(
        `--merge needs files of one kind, but ${kind(first)} and ${kind(each)}; name only those that belong together`,
      );
    if (first.start < EARLIEST_DATE && each.start >= EARLIEST_DATE)
      throw new InputError(`${each.name} has dates and ${first.name} has none, so --merge cannot put them in order`);
  }
}

/** Where the files differ in a way that changes the results. */
function differences(found: readonly Finding[]): string[] {
  const traits: [has: (each: Finding) => unknown, what: string, effect: string][] = [
    [(each) => each.hasVolumes, found[0].isWebLog ? 'sites' : 'volumes', 'its keys count as other objects than theirs'],
    [(each) => !each.lacksZone, 'time zone', 'its times are taken as UTC; if they are local times, the order is wrong'],
    [({ facts }) => facts.hasSizes, 'sizes', 'its objects take their sizes from the other files, or else a guess'],
    [({ facts }) => facts.hasOutcomes, 'outcomes', 'its requests count as neither hits nor misses'],
    [({ facts }) => facts.hasTtls, 'TTLs', 'its rows set none'],
    [({ facts }) => facts.hasOps, 'operations', 'its requests are neither reads nor writes'],
  ];
  return traits.flatMap(([has, what, effect]) => {
    const lacking = found.filter((each) => !has(each));
    if (lacking.length === 0 || lacking.length === found.length) return [];
    const more = lacking.length > 1 ? `; the same goes for ${lacking.length - 1} more` : '';
    return `${lacking[0].name} has no ${what}, unlike ${found.find(has)?.name}, so ${effect}${more}`;
  });
}

/** How often a log has been rotated: 2 for access.log.2.gz. Of two that start in the same second, that tells the older. */
function rotationOf(name: string): number {
  return Number(/\.(\d{1,3})(\.[a-z]\w*)?$/.exec(name)?.[1] ?? 0);
}

export async function surveyOf(name: string, files: readonly string[], options: TraceOptions): Promise<Survey> {
  const { onNotice } = options;
  const found: Finding[] = [];
  const idle: string[] = [];
  for (const file of files) {
    for await (const source of sourcesAt(file, onNotice, isAside)) {
      const finding = await examine(source, file, options).catch((error) => {
        if (!(error instanceof InputError && ERROR_LOG.test(basename(source.name)))) throw error;
        throw new InputError(`${source.name}: this seems to be an error log, not an access log; leave it out`);
      });
      if (finding) found.push(finding);
      else idle.push(source.name);
    }
  }
  if (found.length === 0) throw new InputError(`${name}: none of the files holds a request that counts`);
  found.sort((a, b) => a.start - b.start || rotationOf(b.name) - rotationOf(a.name));
  checkAlike(found);
  // What was guessed of a layout is said once, for the first file that has it.
  const layouts = new Map(found.toReversed().map((each) => [each.layout, each]));
  for (const { notices } of [...layouts.values()].reverse()) for (const notice of notices) onNotice?.(notice);
  if (idle.length > 0)
    onNotice?.(
      `skipping ${idle[0]}${idle.length > 1 ? ` and ${idle.length - 1} more` : ''}, with no request that counts`,
    );
  for (const notice of differences(found)) onNotice?.(notice);
  if (found.length > 1 && found[0].start < EARLIEST_DATE)
    onNotice?.(`${name}: its times are not dates; the files are merged as if they had one clock`);

  const any = (trait: 'hasOps' | 'hasSizes' | 'hasTtls' | 'hasOutcomes'): boolean =>
    found.some(({ facts }) => facts[trait]);
  const systems = new Set(found.flatMap(({ facts }) => facts.system ?? []));
  return {
    facts: {
      ...{
        name,
        format: [...new Set(found.map(({ facts }) => facts.format))].join(' and '),
        level: found[0].facts.level,
      },
      ...{ hasTimes: true, hasOps: any('hasOps'), hasSizes: any('hasSizes'), hasTtls: any('hasTtls') },
      ...{
        hasOutcomes: any('hasOutcomes'),
        isWebLog: found[0].isWebLog,
        system: systems.size === 1 ? [...systems][0] : undefined,
      },
    },
    takesObjects: found.some((each) => each.takesObjects),
    lacksSomeSizes: any('hasSizes') && found.some((each) => each.lacksSomeSizes || !each.facts.hasSizes),
    parts: found.map(({ name, file, start, origin, hasVolumes, head }) => ({
      name,
      file,
      start,
      origin,
      hasVolumes,
      head,
    })),
  };
}

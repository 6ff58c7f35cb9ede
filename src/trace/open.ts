import { findNamed, InputError } from '../base/errors.js';
import { type Chunks, discard, peek } from './bytes/chunks.js';
import { refuseUnsupported } from './bytes/decompress.js';
import { looksBinary, recoderFor } from './bytes/encoding.js';
import { RecordSplitter } from './bytes/json-records.js';
import { Clock } from './clock.js';
import { detectBinary, resemblance } from './detect/binary.js';
import { listOfRequests } from './detect/records.js';
import { planText } from './detect/text.js';
import { TextSample } from './detect/text-sample.js';
import { explain } from './explain.js';
import { checkFlags, refuseFileFlags, separatorOf } from './formats/flags.js';
import type { Format } from './formats/format.js';
import { FORMATS } from './formats/index.js';
import { jsonl } from './formats/jsonl.js';
import { isLcs } from './formats/lcs.js';
import { BadRows, lineTooLong, readRecords, readRows } from './formats/read.js';
import type { Reading } from './formats/reading.js';
import { webLog } from './formats/web-log.js';
import { LIMITS } from './limits.js';
import { unitsOf } from './objects/rules.js';
import { SizeGuesses } from './objects/size-guesses.js';
import type { TraceOptions } from './options.js';
import { holdsPrompts } from './prompts/fields.js';
import { RequestSink, type Requests } from './requests.js';
import { selected } from './select.js';
import type { ByteSource } from './sources.js';
import { BUILT_IN, isGenerated, sourcesAt, sourcesIn } from './sources.js';
import { readOnThread, suitsThread } from './threaded.js';
import type { Trace } from './trace.js';

const HEAD_BYTES = 1 << 16;
const PROMPTS_NOTICE =
  'its rows are prompts, whose blocks count here one by one. An LLM server reuses only leading blocks: for that, pass --prefix to stats, mrc or tiers';

interface Head {
  readonly bytes: Buffer;
  /** Whether these are all the bytes there are. */
  readonly complete: boolean;
  readonly chunks: Chunks;
  /** Whether its lines are requests that were taken out of JSON records. */
  readonly isUnnested?: boolean;
}

function hasEnough(head: Buffer): boolean {
  return head.length > LIMITS.lineBytes || (head.length > HEAD_BYTES && (head.includes(10) || looksBinary(head)));
}

/** A live source is not kept waiting once it has shown something that is plainly data and not a title. */
function showsData(head: Buffer): boolean {
  if (looksBinary(head)) return head.length >= 120 && !isLcs(head);
  const sample = new TextSample(head, false);
  return (
    sample.lines.length > 3 || sample.lines.some((line) => sample.looksLikeData(line) || /^[\w:/.-]+$/.test(line.text))
  );
}

async function readHead(source: Chunks, live: boolean, isBinary: boolean): Promise<Head> {
  const [head, chunks, complete] = await peek(source, hasEnough, live ? showsData : undefined);
  // The head is cut at a fixed place, so that how the bytes happened to arrive cannot sway detection.
  const bytes = head.subarray(0, Math.max(HEAD_BYTES, head.indexOf(10) + 1 || LIMITS.lineBytes + 1));
  const recode = isBinary ? undefined : recoderFor(bytes);
  return recode
    ? readHead(recode(chunks), live, false)
    : { bytes, chunks, complete: complete && bytes.length === head.length };
}

/** The head of a file, or of the requests in it if they are nested in JSON. */
async function unnested(name: string, head: Head, live: boolean, given: Format | undefined): Promise<Head> {
  const list = !given || given === jsonl || given === webLog ? listOfRequests(head.bytes) : undefined;
  if (list === undefined) return head;
  return { ...(await readHead(new RecordSplitter(name, list).lines(head.chunks), live, true)), isUnnested: true };
}

function planReading(
  name: string,
  { bytes, complete, isUnnested }: Head,
  given: Format | undefined,
  options: TraceOptions,
): Reading {
  if (!given || given.kind === 'text') refuseUnsupported(name, bytes);
  const binary = looksBinary(bytes);
  if (!binary && given?.kind !== 'binary' && bytes.length > LIMITS.lineBytes) throw lineTooLong(`${name}:1`);
  const onNotice = (message: string): void => options.onNotice?.(`${name}: ${message}`);
  try {
    if (bytes.length === 0) throw new InputError('the trace is empty');
    if (binary && given?.kind === 'text')
      throw new InputError(`the file is binary, and ${given.name} is a text format`);
    if (given?.kind === 'binary' || binary) {
      const format = given?.kind === 'binary' ? given : detectBinary(bytes, complete);
      const reader = format.reader(bytes, { ...options, onNotice });
      checkFlags(format, reader, options);
      if (resemblance(format, bytes) < 0.5) onNotice(`its records make no sense as ${format.name}; check --format`);
      return { format, reader, read: (chunks, sink, badRows) => readRecords(name, chunks, reader, sink, badRows) };
    }
    const plan = planText(new TextSample(bytes, complete, separatorOf(options)), given, { ...options, onNotice });
    checkFlags(plan.format, plan.reader, options);
    const placeOf = (line: number): string => (isUnnested ? `${name}: request ${line}` : `${name}:${line}`);
    return { ...plan, read: (chunks, sink, badRows) => readRows(placeOf, chunks, plan, sink, badRows) };
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${name}: ${error.message}`) : error;
  }
}

async function openSource({ name, chunks, isLive, file }: ByteSource, options: TraceOptions): Promise<Trace> {
  const given = options.format === undefined ? undefined : findNamed('format', FORMATS, options.format);
  const whole = await readHead(chunks, isLive, given?.kind === 'binary');
  if (options.prefix === undefined && holdsPrompts(whole.bytes)) options.onNotice?.(`${name}: ${PROMPTS_NOTICE}`);
  const head = await unnested(name, whole, isLive, given);
  try {
    const { format, reader, read } = planReading(name, head, given, options);
    const { level, hasTimes, hasOps, hasSizes, hasTtls, hasOutcomes, system } = reader;
    const facts = { name, format: format.name, level, hasTimes, hasOps, hasSizes, hasTtls, hasOutcomes, system };
    const units = unitsOf(facts, options, format.takesObjects ?? false);
    const onNotice = (message: string): void => options.onNotice?.(`${name}: ${message}`);
    const newSink = (): RequestSink => new RequestSink(units.blockBytes, units.objects !== undefined);
    const sink = newSink();
    const badRows = new BadRows(options.skipBadRows ?? false, format.name);
    const clock = new Clock(sink, reader.flags?.includes('timeUnit') ?? false);
    async function* requests(): AsyncGenerator<Requests> {
      if (file && suitsThread(file, options)) {
        await discard(head.chunks);
        return yield* readOnThread(file, options, { volumes: sink.volumes.names, groups: sink.groups.names }, badRows);
      }
      const guesses = units.objects && reader.lacksSomeSizes ? new SizeGuesses() : undefined;
      try {
        const batches = read(head.chunks, sink, badRows);
        for await (const batch of guesses?.filled(batches, isLive) ?? batches)
          yield hasTimes ? clock.mended(batch) : batch;
      } finally {
        const rows = `${badRows.skipped} bad row${badRows.skipped === 1 ? '' : 's'}`;
        if (badRows.skipped > 0) options.onNotice?.(`skipped ${rows}; the first was ${badRows.first}`);
        for (const remark of [...sink.remarks.notices(), ...clock.notices(), ...(guesses?.notices() ?? [])])
          onNotice(remark);
      }
    }
    return selected(
      {
        ...facts,
        ...units,
        volumes: sink.volumes.names,
        groups: sink.groups.names,
        requests: requests(),
        skippedRows: () => badRows.skipped,
        passedOver: () => sink.remarks.account(badRows.skipped),
        explain: () =>
          explain(planReading(name, head, given, { ...options, onNotice: undefined }), head.bytes, newSink()),
      },
      options,
    );
  } catch (error) {
    await discard(head.chunks);
    throw error;
  }
}

/** The first trace, which must turn out to be the only one. An archive on a pipe cannot be counted in advance. */
async function onlyOne(traces: AsyncGenerator<Trace>): Promise<Trace> {
  const first: Trace = (await traces.next()).value;
  async function* requests(): AsyncGenerator<Requests> {
    try {
      yield* first.requests;
      const second = (await traces.next()).value;
      if (second)
        throw new InputError(`the archive holds several traces; name one, such as ${first.name} or ${second.name}`);
    } finally {
      await traces.return(undefined);
    }
  }
  return { ...first, requests: requests() };
}

async function* opened(sources: AsyncIterable<ByteSource>, options: TraceOptions): AsyncGenerator<Trace> {
  for await (const source of sources) yield openSource(source, options);
}

/** Opens the trace that these sources hold. */
export function openSources(sources: AsyncIterable<ByteSource>, options: TraceOptions): Promise<Trace> {
  return onlyOne(opened(sources, options));
}

/** Opens a trace from a stream of bytes. */
export function openBytes(name: string, chunks: Chunks, options: TraceOptions = {}): Promise<Trace> {
  return openSources(sourcesIn({ name, chunks, isLive: false }, options), options);
}

/** The traces in a file, an archive, standard input (`-`) or a built-in workload. Read each before the next. */
export async function* tracesAt(path: string, options: TraceOptions): AsyncGenerator<Trace> {
  if (!path.startsWith(BUILT_IN) || isGenerated(path)) return yield* opened(sourcesAt(path, options.onNotice), options);
  const { builtInRecipe, recipeTrace } = await import('./synthetic/recipes.js');
  refuseFileFlags(path, options);
  yield selected(recipeTrace(builtInRecipe(path.slice(BUILT_IN.length)), path, options), options);
}

export function openTrace(path: string, options: TraceOptions = {}): Promise<Trace> {
  return onlyOne(tracesAt(path, options));
}

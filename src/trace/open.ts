import { stat } from 'node:fs/promises';
import { findNamed, InputError } from '../base/errors.js';
import { type Chunks, fileChunks, peek, streamChunks } from './bytes/chunks.js';
import { decompressed, refuseArchives } from './bytes/decompress.js';
import { looksBinary, recoderFor } from './bytes/encoding.js';
import { detectBinary } from './detect/binary.js';
import { planText } from './detect/text.js';
import { TextSample } from './detect/text-sample.js';
import type { Format } from './formats/format.js';
import { FORMATS } from './formats/index.js';
import { BadRows, lineTooLong, readRecords, readRows } from './formats/read.js';
import { LIMITS } from './limits.js';
import { unitsOf } from './objects/rules.js';
import type { TraceOptions } from './options.js';
import { RequestSink, type Requests } from './requests.js';
import { selected } from './select.js';
import type { Trace, Traits } from './trace.js';

/** The prefix of a path that names a built-in workload. */
export const BUILT_IN = 'builtin:';

const HEAD_BYTES = 1 << 16;

interface Head {
  readonly bytes: Buffer;
  /** Whether these are all the bytes there are. */
  readonly complete: boolean;
  readonly chunks: Chunks;
}

function hasEnough(head: Buffer): boolean {
  return head.length > LIMITS.lineBytes || (head.length > HEAD_BYTES && (head.includes(10) || looksBinary(head)));
}

/** A live source is not kept waiting once it has shown something that is plainly data and not a title. */
function showsData(head: Buffer): boolean {
  if (looksBinary(head)) return head.length >= 120;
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

interface Reading {
  readonly format: Format;
  readonly traits: Traits;
  read(sink: RequestSink, badRows: BadRows): AsyncGenerator<Requests>;
}

function planReading(name: string, head: Head, given: Format | undefined, options: TraceOptions): Reading {
  const { bytes, chunks, complete } = head;
  refuseArchives(name, bytes);
  const binary = looksBinary(bytes);
  if (!binary && given?.kind !== 'binary' && bytes.length > LIMITS.lineBytes) throw lineTooLong(`${name}:1`);
  try {
    if (bytes.length === 0) throw new InputError('the trace is empty');
    if (binary && given?.kind === 'text')
      throw new InputError(`the file is binary, and ${given.name} is a text format`);
    if (given?.kind === 'binary' || binary) {
      const format = given?.kind === 'binary' ? given : detectBinary(bytes, complete);
      const reader = format.reader(bytes);
      return { format, traits: reader, read: (sink, badRows) => readRecords(name, chunks, reader, sink, badRows) };
    }
    const onNotice = (message: string): void => options.onNotice?.(`${name}: ${message}`);
    const plan = planText(new TextSample(bytes, complete), given, { ...options, onNotice });
    return {
      format: plan.format,
      traits: plan.reader,
      read: (sink, badRows) => readRows(name, chunks, plan, sink, badRows),
    };
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${name}: ${error.message}`) : error;
  }
}

/** Opens a trace from a stream of bytes. A `live` one may pause for as long as it likes. */
export async function openBytes(
  name: string,
  source: Chunks,
  options: TraceOptions = {},
  live = false,
): Promise<Trace> {
  const given = options.format === undefined ? undefined : findNamed('format', FORMATS, options.format);
  const head = await readHead(decompressed(name, source), live, given?.kind === 'binary');
  try {
    const { format, traits, read } = planReading(name, head, given, options);
    const { level, hasTimes, hasOps, hasSizes, hasTtls } = traits;
    const facts = { name, format: format.name, level, hasTimes, hasOps, hasSizes, hasTtls };
    const units = unitsOf(facts, options, false);
    const sink = new RequestSink(units.blockBytes, units.objects !== undefined);
    const badRows = new BadRows(options.skipBadRows ?? false, format.name);
    async function* requests(): AsyncGenerator<Requests> {
      try {
        yield* read(sink, badRows);
      } finally {
        const rows = `${badRows.skipped} bad row${badRows.skipped === 1 ? '' : 's'}`;
        if (badRows.skipped > 0) options.onNotice?.(`skipped ${rows}; the first was ${badRows.first}`);
      }
    }
    const volumes = sink.volumes.names;
    return selected({ ...facts, ...units, volumes, requests: requests(), skippedRows: () => badRows.skipped }, options);
  } catch (error) {
    // A generator that has not started ignores return(), and would leave the file open.
    await head.chunks.next();
    await head.chunks.return();
    throw error;
  }
}

/** Opens a file, standard input (`-`) or a built-in workload (`builtin:NAME`). */
export async function openTrace(path: string, options: TraceOptions = {}): Promise<Trace> {
  if (path.startsWith(BUILT_IN)) {
    const { builtInRecipe, recipeTrace } = await import('./synthetic/recipes.js');
    return selected(recipeTrace(builtInRecipe(path.slice(BUILT_IN.length)), path, options), options);
  }
  if (path === '-') return openBytes('standard input', streamChunks(process.stdin), options, true);
  return openBytes(path, fileChunks(path), options, /^\/(dev|proc)\//.test(path) || (await isPipe(path)));
}

async function isPipe(path: string): Promise<boolean> {
  return (await stat(path).catch(() => undefined))?.isFIFO() ?? false;
}

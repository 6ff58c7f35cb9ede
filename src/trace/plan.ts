// From the first bytes of a trace to a way to read it.

import { findNamed, InputError } from '../base/errors.js';
import { type Chunks, discard, peek } from './bytes/chunks.js';
import { refuseUnsupported } from './bytes/decompress.js';
import { looksBinary, recoderFor } from './bytes/encoding.js';
import { RecordSplitter } from './bytes/json-records.js';
import { detectBinary, resemblance } from './detect/binary.js';
import { listOfRequests } from './detect/records.js';
import { planText } from './detect/text.js';
import { TextSample } from './detect/text-sample.js';
import { explain } from './explain.js';
import { checkFlags, separatorOf } from './formats/flags.js';
import type { Format } from './formats/format.js';
import { FORMATS } from './formats/index.js';
import { jsonl } from './formats/jsonl.js';
import { isLcs } from './formats/lcs.js';
import { lineTooLong, readRecords, readRows } from './formats/read.js';
import type { Reading } from './formats/reading.js';
import { webLog } from './formats/web-log.js';
import { LIMITS } from './limits.js';
import type { TraceOptions } from './options.js';
import { holdsPrompts } from './prompts/fields.js';
import type { RequestSink } from './requests.js';
import type { ByteSource } from './sources.js';
import type { Explanation, Facts } from './trace.js';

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

/** A log that was truncated under a running server starts with zeros. No binary trace starts with so many. */
const HOLE = Buffer.alloc(64);

async function* afterHole(chunks: Chunks): Chunks {
  let start = -1;
  for await (const chunk of chunks) {
    start = start < 0 ? chunk.findIndex((byte) => byte !== 0) : 0;
    if (start >= 0) yield chunk.subarray(start);
  }
}

async function readHead(source: Chunks, live: boolean, isBinary: boolean): Promise<Head> {
  const [head, chunks, complete] = await peek(source, hasEnough, live ? showsData : undefined);
  // The head is cut at a fixed place, so that how the bytes happened to arrive cannot sway detection.
  const bytes = head.subarray(0, Math.max(HEAD_BYTES, head.indexOf(10) + 1 || LIMITS.lineBytes + 1));
  const recode = isBinary ? undefined : bytes.subarray(0, HOLE.length).equals(HOLE) ? afterHole : recoderFor(bytes);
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

export interface PlannedSource extends Reading {
  readonly facts: Facts;
  /** The bytes from which its format was found. */
  readonly head: Buffer;
  /** All of its bytes, which the caller must read or discard. */
  readonly chunks: Chunks;
  explain(sink: RequestSink): Promise<Explanation>;
}

export async function planSource({ name, chunks, isLive }: ByteSource, options: TraceOptions): Promise<PlannedSource> {
  const given = options.format === undefined ? undefined : findNamed('format', FORMATS, options.format);
  const whole = await readHead(chunks, isLive, given?.kind === 'binary');
  if (options.prefix === undefined && holdsPrompts(whole.bytes)) options.onNotice?.(`${name}: ${PROMPTS_NOTICE}`);
  const head = await unnested(name, whole, isLive, given);
  try {
    const reading = planReading(name, head, given, options);
    const { level, hasTimes, hasOps, hasSizes, hasTtls, hasOutcomes, system, isWebLog } = reading.reader;
    return {
      ...reading,
      facts: {
        name,
        format: reading.format.name,
        level,
        hasTimes,
        hasOps,
        hasSizes,
        hasTtls,
        hasOutcomes,
        system,
        isWebLog,
      },
      head: head.bytes,
      chunks: head.chunks,
      explain: (sink) => explain(planReading(name, head, given, { ...options, onNotice: undefined }), head.bytes, sink),
    };
  } catch (error) {
    await discard(head.chunks);
    throw error;
  }
}

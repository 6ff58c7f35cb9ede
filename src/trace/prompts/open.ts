import { checkInteger, InputError, quote } from '../../base/errors.js';
import { sum } from '../../base/statistics.js';
import { discard, peek } from '../bytes/chunks.js';
import { refuseUnsupported } from '../bytes/decompress.js';
import { recoderFor } from '../bytes/encoding.js';
import { BadRow } from '../bytes/row.js';
import { spelled } from '../formats/flags.js';
import { TICKS_PER_SECOND } from '../formats/layout.js';
import { LIMITS } from '../limits.js';
import { openSources, openTrace } from '../open.js';
import { expandPaths } from '../paths.js';
import { bound } from '../select.js';
import { BUILT_IN, type ByteSource, isCompanion, isGenerated, isLasting, sourcesAt } from '../sources.js';
import type { Trace } from '../trace.js';
import { holdsPrompts, namedFields } from './fields.js';
import { emptiness, PromptLog } from './log.js';
import { orderOf } from './order.js';
import { asksForPrefix, PROMPT_ADVICE_OPTIONS, type PromptReading, type Prompts } from './prompts.js';
import { jsonTexts, parsed } from './records.js';
import { tokenBytesOf } from './token-bytes.js';

/** Prompts from a program: objects with the fields that a file's rows or conversations have. */
export type PromptRows = Iterable<object> | AsyncIterable<object>;

/** Reading flags for other traces than prompts. */
const FOREIGN = [
  'objects',
  'overhead',
  'ttl',
  'ops',
  'logFormat',
  'merge',
  'offsetUnit',
  'sizeUnit',
  'readOp',
  'separator',
  'event',
] as const;

function foreignFlag(options: PromptReading): string | undefined {
  const flag = FOREIGN.find((each) => (options[each] ?? false) !== false);
  return flag ? spelled(flag) : (options.format ?? 'jsonl') !== 'jsonl' ? `--format ${options.format}` : undefined;
}

/** Conversations are published as .json files, which a folder of other traces has only for notes. */
const isAside = (name: string): boolean => isCompanion(name.replace(/\.json$/i, ''));

async function* sourcesBelow(path: string, { onNotice }: PromptReading): AsyncGenerator<ByteSource> {
  if (path.startsWith(BUILT_IN) && !isGenerated(path))
    throw new InputError(`${path} has no prompts; the built-in workload for --prefix is ${BUILT_IN}chats`);
  for (const file of await expandPaths([path], { onNotice }, isAside)) yield* sourcesAt(file, onNotice, isAside);
}

async function headOf(source: ByteSource): Promise<[head: Buffer, ByteSource]> {
  const isEnough = (head: Buffer): boolean => head.length > LIMITS.lineBytes || head.includes(10, 1 << 16);
  const [head, chunks] = await peek(source.chunks, isEnough);
  return [head, { ...source, chunks }];
}

/** Stops after `mostRows` rows, unless there are conversations, whose order is known only at the end. */
async function readSource(given: ByteSource, log: PromptLog, mostRows: number, skip?: () => void): Promise<void> {
  const [head, { name, chunks }] = await headOf(given);
  if (skip && /\.json$/i.test(name) && !/"requests"/.test(head.toString()) && !holdsPrompts(head)) {
    skip();
    return discard(chunks);
  }
  refuseUnsupported(name, head);
  const recode = recoderFor(head);
  if (!recode && !/^\s*([[{#]|$)/.test(head.toString('utf8', 0, 256)))
    throw new InputError(`${name}:1: a prefix cache needs prompts, as JSON with a list of block ids such as hash_ids`);
  const lineOf = (line: number): string => `${name}:${line}`;
  const itemOf = (item: number): string => `${name}: item ${item}`;
  for await (const texts of jsonTexts(name, recode?.(chunks) ?? chunks)) {
    for (const { text, line } of texts) {
      const record = text.startsWith('#') ? [] : parsed(text);
      if (record === undefined) log.badRows.handle(lineOf(line), new BadRow(`${quote(text)} is not whole JSON`));
      else if (Array.isArray(record)) for (const [i, item] of record.entries()) log.add(item, name, i + 1, itemOf);
      else log.add(record, name, line, lineOf);
      if (log.length >= mostRows && !log.parts[0]?.isConversation) return;
    }
  }
}

function remarksOn({ parts, badRows }: PromptLog, { models }: Prompts): string[] {
  const remarks = [
    parts.some(({ fields }) => fields?.isMooncake) &&
      "took its times as ms, as Mooncake's are; --time-unit changes that",
    parts.some(({ fields }) => fields?.isUnitGuessed) && 'took its times as seconds; --time-unit changes that',
    parts.some(({ fields }) => fields?.hasLengths === false) &&
      'its rows have no lengths, so each prompt is taken to end with its last block; --columns size=NAME names them',
    models.length > 1 &&
      `its ${models.length} models are taken to share one cache, with no block in common; --volume takes one`,
    badRows.skipped > 0 &&
      `skipped ${badRows.skipped} bad row${badRows.skipped === 1 ? '' : 's'}; the first was ${badRows.first}`,
  ];
  return remarks.filter((remark) => remark !== false);
}

/** Checks the options, has `fill` read the rows, and settles them. */
async function collected(
  name: string,
  options: PromptReading,
  fill: (log: PromptLog, mostRows: number) => Promise<void>,
): Promise<Prompts> {
  const foreign = foreignFlag(options);
  if (foreign) throw new InputError(`${foreign} has nothing to apply to in prompts; leave it out, or pass --no-prefix`);
  for (const flag of ['blockTokens', 'conversations', 'blockSize'] as const)
    if (options[flag] !== undefined) checkInteger(spelled(flag), options[flag], 1);
  if (!Object.hasOwn(TICKS_PER_SECOND, options.timeUnit ?? 's'))
    throw new InputError(`--time-unit must be one of ${Object.keys(TICKS_PER_SECOND).join(', ')}`);
  namedFields(options.columns);
  const tokenBytes = tokenBytesOf(options);
  const range = (hasTimes: boolean): ReturnType<typeof bound>[] => [
    bound({ name, format: 'prompts', hasTimes }, '--from', options.from, Number.NEGATIVE_INFINITY),
    bound({ name, format: 'prompts', hasTimes }, '--to', options.to, Number.POSITIVE_INFINITY),
  ];
  const log = new PromptLog(options);
  await fill(log, Math.max(1, range(true)[1].index));
  if (log.length === 0) throw new InputError(`${name}: ${emptiness(log, options.volume)}`);

  const [blockTokens, isKept] = log.settle();
  const hasTimes = log.parts.every(({ fields }) => fields?.hasTimes !== false);
  const [from, to] = range(hasTimes);
  const rows = orderOf(name, log, options)
    .filter((row) => isKept[row])
    .filter((row, i) => i >= from.index && i < to.index && log.times[row] >= from.time && log.times[row] < to.time);
  const tokens = rows.map((row) => log.tokens[row]);
  if (sum(tokens) === 0)
    throw new InputError(
      `${name}: ${rows.length === 0 ? 'the selection leaves no prompts' : 'all its prompts are empty'}`,
    );
  const [segments, ends] = log.tree.segmentsOf(rows.map((row) => log.lasts[row]));
  const models = [...log.models.keys()].map((model) => ({ name: model, requests: 0, accesses: 0 }));
  for (const row of rows) {
    models[log.modelOf[row]].requests++;
    models[log.modelOf[row]].accesses += Math.floor(log.tokens[row] / blockTokens);
  }
  const prompts: Prompts = {
    ...{ name, format: log.parts[0].isConversation ? 'conversations' : 'prompts', blockTokens, segments, ends, tokens },
    blockBytes: options.blockSize ?? (tokenBytes ?? 0) * blockTokens,
    footprint: sum(segments.lengths),
    times: hasTimes ? Float64Array.from(rows, (row) => log.times[row]) : undefined,
    models: models.filter((model) => model.name && model.requests > 0),
    skippedRows: log.badRows.skipped,
  };
  for (const remark of remarksOn(log, prompts)) options.onNotice?.(`${name}: ${remark}`);
  return prompts;
}

function fromSources(path: string, sources: AsyncIterable<ByteSource>, options: PromptReading): Promise<Prompts> {
  const name = path === '-' ? 'standard input' : path;
  return collected(name, options, async (log, mostRows) => {
    for await (const source of sources) {
      const skip = (): void => options.onNotice?.(`skipping ${source.name}, which has no prompts`);
      // The first rows of several files may be in any of them.
      if (source.name === name) await readSource(source, log, mostRows);
      else await readSource(source, log, Number.POSITIVE_INFINITY, skip);
    }
  });
}

/** Reads prompts whole. A folder or an archive is one trace. */
export function openPrompts(trace: string | PromptRows, options: PromptReading): Promise<Prompts> {
  if (typeof trace === 'string') return fromSources(trace, sourcesBelow(trace, options), options);
  if (!(Symbol.iterator in Object(trace) || Symbol.asyncIterator in Object(trace)))
    throw new InputError('a trace of prompts is a path, or an iterable of rows');
  const placeOf = (row: number): string => `row ${row}`;
  return collected('prompts', options, async (log, mostRows) => {
    let number = 0;
    for await (const row of trace) {
      log.add(row, 'prompts', ++number, placeOf);
      if (log.length >= mostRows && !log.parts[0].isConversation) return;
    }
  });
}

/** For `advise`: a trace, or if its rows have block ids and lengths, the function that reads them as prompts. */
export async function openEither(path: string, options: PromptReading): Promise<Trace | (() => Promise<Prompts>)> {
  const isOther = foreignFlag(options) || options.columns || (path.startsWith(BUILT_IN) && !isGenerated(path));
  if (asksForPrefix(options, PROMPT_ADVICE_OPTIONS)) return () => openPrompts(path, options);
  if (isOther || options.prefix === false) return openTrace(path, options);
  if (isLasting(path))
    return (await beginsWithPrompts(path)) ? () => openPrompts(path, options) : openTrace(path, options);
  const rest = sourcesAt(path, options.onNotice);
  const [head, first] = await headOf((await rest.next()).value);
  async function* sources(): AsyncGenerator<ByteSource> {
    yield first;
    yield* rest;
  }
  return holdsPrompts(head) ? () => fromSources(path, sources(), options) : openSources(sources(), options);
}

async function beginsWithPrompts(path: string): Promise<boolean> {
  for await (const source of sourcesBelow(path, {})) {
    const [head, { name, chunks }] = await headOf(source);
    await discard(chunks);
    if (holdsPrompts(head) || !/\.json$/i.test(name)) return holdsPrompts(head);
  }
  return false;
}

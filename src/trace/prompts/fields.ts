// What the fields of a prompt's row are called, by Mooncake, Bailian, LMCache and published conversations.

import { InputError, quote } from '../../base/errors.js';
import { parseDate } from '../bytes/dates.js';
import { BadRow } from '../bytes/row.js';
import { isBlockList, isTokenList, tokensRefusal } from '../formats/json-fields.js';
import { TICKS_PER_SECOND, type TimeUnit } from '../formats/layout.js';
import { dateUnit } from '../formats/units.js';
import { valueKey, WORD } from '../keys/key.js';
import type { TraceOptions } from '../options.js';

export type JsonObject = Record<string, unknown>;

const LENGTHS =
  'input_length input_len input_tokens prompt_tokens prompt_length prompt_len num_prompt_tokens seq_len in isl'.split(
    ' ',
  );
const TIMES = ['timestamp', 't', 'time', 'ts', 'arrival_time', 'created_at'];
const MODELS = ['model_name', 'model'];
const BLOCK_SIZES = ['block_size', 'chunk_size', 'block_tokens'];
const HAS_LENGTH = new RegExp(`"(${LENGTHS.join('|')})"\\s*:\\s*"?\\d`);
const MOST_TOKENS = 2 ** 31 - 1;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Whether the start of a file is JSON with block ids and lengths in tokens. */
export function holdsPrompts(head: Buffer): boolean {
  if (!/^\s*[[{]/.test(head.toString('utf8', 0, 256))) return false;
  const text = head.toString();
  return HAS_LENGTH.test(text) && [...text.matchAll(/"([\w-]+)"\s*:\s*\[/g)].some(([, name]) => isBlockList(name));
}

/** The names that `--columns` gives. */
export function namedFields(columns = ''): Partial<Record<'key' | 'size' | 'time' | 'volume', string>> {
  const pairs = columns.split(',').flatMap((pair) => (pair.trim() ? [pair.split('=').map((part) => part.trim())] : []));
  const odd = pairs.find(([role, name]) => !['key', 'size', 'time', 'volume'].includes(role) || !name);
  if (!odd) return Object.fromEntries(pairs);
  throw new InputError(
    `--columns ${quote(odd.join('='))} means nothing for prompts; name their fields as in key=ids,size=tokens,time=at,volume=model`,
  );
}

/** The block size that a row or a conversation states. LMCache writes 0 where it has none. */
export function statedBlockTokens(record: JsonObject): number | undefined {
  const name = BLOCK_SIZES.find((each) => record[each]);
  return name === undefined ? undefined : wholeNumber(record, name);
}

function numberOf(value: unknown): number {
  return typeof value === 'number' ? value : typeof value === 'string' && value.trim() ? Number(value) : Number.NaN;
}

function notA(record: JsonObject, name: string, expected: string): BadRow {
  const value = record[name];
  return new BadRow(
    value === undefined
      ? `the row has no ${quote(name)}`
      : `${name} ${quote(JSON.stringify(value))} is not ${expected}`,
  );
}

function wholeNumber(record: JsonObject, name: string): number {
  const value = numberOf(record[name]);
  if (Number.isInteger(value) && value >= 0 && value <= MOST_TOKENS) return value;
  throw notA(record, name, 'a count of tokens');
}

const key = new Int32Array(2);

/** 52 bits of a hash. It need only differ from the ids of the other blocks that have the same parent. */
function hashedId(id: string | bigint): number {
  valueKey(id, key, 0);
  return -1 - ((key[1] >>> 12) * WORD + (key[0] >>> 0));
}

/** Reads rows whose fields are named as those of a first one. */
export class PromptFields {
  readonly hasLengths: boolean;
  readonly hasTimes: boolean;
  /** Whether its times were taken as ms only because its fields are Mooncake's. */
  readonly isMooncake: boolean;
  /** Whether they were taken as seconds for want of any sign. */
  readonly isUnitGuessed: boolean;
  private readonly names: { ids: string; length?: string; time?: string; model?: string };
  private readonly unit: TimeUnit;

  constructor(first: JsonObject, { columns, timeUnit }: TraceOptions) {
    const given = namedFields(columns);
    const absent = Object.values(given).find((name) => !(name in first));
    if (absent) throw new BadRow(`the row has no ${quote(absent)}, which --columns names`, true);
    const lists = Object.keys(first).filter((name) => Array.isArray(first[name]));
    const ids = given.key ?? lists.find(isBlockList);
    const tokens = ids === undefined ? lists.find(isTokenList) : isTokenList(ids) && ids;
    if (tokens) throw new BadRow(tokensRefusal(tokens), true);
    if (ids === undefined)
      throw new BadRow('the row has no list of block ids, such as hash_ids; --columns key=NAME names another');
    const among = (names: readonly string[]): string | undefined => names.find((name) => (first[name] ?? '') !== '');
    const [length, time] = [given.size ?? among(LENGTHS), given.time ?? among(TIMES)];
    this.names = { ids, length, time, model: given.volume ?? MODELS.find((name) => name in first) };
    this.hasLengths = length !== undefined;
    this.hasTimes = time !== undefined;
    const start = numberOf(time && first[time]);
    const known = timeUnit ?? dateUnit(start);
    // Bailian has Mooncake's fields too, and counts seconds.
    this.isMooncake =
      !known && start < 1e9 && length === 'input_length' && time === 'timestamp' && !('chat_id' in first);
    const isPublished = time === 't' || (time === 'timestamp' && length === 'input_length');
    this.isUnitGuessed = !known && Number.isFinite(start) && !isPublished;
    this.unit = known ?? (this.isMooncake ? 'ms' : 's');
  }

  ids(row: JsonObject): readonly number[] {
    const { ids: name } = this.names;
    const list = row[name];
    if (!Array.isArray(list)) throw notA(row, name, 'a list of ids');
    if (list.every(Number.isSafeInteger)) return list;
    return list.map((id) => {
      if (Number.isSafeInteger(id)) return id;
      if (typeof id === 'string' || typeof id === 'bigint') return hashedId(id);
      throw new BadRow(`${name} holds ${quote(String(JSON.stringify(id)))}, which is no exact whole number or string`);
    });
  }

  tokens(row: JsonObject): number | undefined {
    const { length } = this.names;
    return length === undefined ? undefined : wholeNumber(row, length);
  }

  seconds(row: JsonObject): number | undefined {
    const { time } = this.names;
    if (time === undefined) {
      const late = TIMES.find((name) => (row[name] ?? '') !== '');
      if (late) throw new BadRow(`the row has ${quote(late)}, and the first row has none; give every row a time`, true);
      return undefined;
    }
    const ticks = numberOf(row[time]);
    if (Number.isFinite(ticks)) return ticks / TICKS_PER_SECOND[this.unit];
    const date = parseDate(String(row[time]));
    if (date) return date.seconds;
    throw notA(row, time, 'a time');
  }

  model(row: JsonObject): string {
    const { model } = this.names;
    return model === undefined ? '' : String(row[model] ?? '');
  }
}

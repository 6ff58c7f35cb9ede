import { InputError, quote } from '../../base/errors.js';
import { grown } from '../../base/memory.js';
import { BadRow } from '../bytes/row.js';
import { BadRows } from '../formats/read.js';
import { contradiction, fits, inferBlockTokens } from './block-tokens.js';
import { BlockTree } from './block-tree.js';
import { isObject, type JsonObject, PromptFields, statedBlockTokens } from './fields.js';
import type { PromptReading } from './prompts.js';

/** Consecutive rows that have one clock: a conversation, or the rows of a file. */
export interface Part {
  readonly name: string;
  readonly isConversation: boolean;
  readonly start: number;
  /** Names a row, by the number that it was added with. */
  readonly placeOf: (number: number) => string;
  fields?: PromptFields;
}

/** What a row has from the conversation that it is in. */
interface Context {
  /** Ids mean the same only within one of these. */
  readonly scope: number;
  readonly seconds: number;
  readonly blockTokens?: number;
}

const DEEPEST_AGENT = 16;
const UNKNOWN_LENGTH = -1;

const isConversation = (record: unknown): record is JsonObject & { requests: unknown[] } =>
  isObject(record) && Array.isArray(record.requests);

/** Collects rows as they are read. Their order and the size of their blocks are settled when all are in. */
export class PromptLog {
  readonly tree = new BlockTree();
  readonly parts: Part[] = [];
  readonly badRows: BadRows;
  /** Every model that was met, numbered. */
  readonly models = new Map<string, number>();
  length = 0;
  /** For each row: the block of its last id, how many ids and tokens it has, its time, its model and its number. */
  lasts = new Int32Array(64);
  ids = new Int32Array(64);
  tokens = new Int32Array(64);
  times = new Float64Array(64);
  modelOf = new Int32Array(64);
  private numbers = new Int32Array(64);
  private blockTokens: number | undefined;
  private readonly roots = new Map<string, number>();
  private scopes = 0;
  private requestNumber = 0;

  constructor(private readonly options: PromptReading) {
    this.badRows = new BadRows(options.skipBadRows ?? false, 'prompts');
    this.blockTokens = options.blockTokens;
  }

  /** Adds a row or a conversation, which is the `number`th thing in a source; `placeOf` names that. */
  add(record: unknown, name: string, number: number, placeOf: (number: number) => string): void {
    const start = this.length;
    if (isConversation(record)) {
      const place = placeOf(number);
      this.parts.push({ name, isConversation: true, start, placeOf: (request) => `${place}: request ${request}` });
      this.requestNumber = 0;
      try {
        const context = { scope: ++this.scopes, seconds: 0, blockTokens: statedBlockTokens(record) };
        this.addRequests(record.requests, context, record.hash_id_scope !== undefined, 0);
      } catch (error) {
        this.badRows.handle(place, error);
      }
      return;
    }
    const last = this.parts.at(-1);
    if (last?.name !== name || last.isConversation) this.parts.push({ name, isConversation: false, start, placeOf });
    this.addRow(record, number, { scope: 0, seconds: 0 });
  }

  /** The size of a block, and the rows that agree with it. Each of those then ends at its last full block. */
  settle(): [blockTokens: number, isKept: Uint8Array] {
    const blockTokens = this.blockTokens ?? this.inferred();
    const { ids, tokens, lasts } = this;
    const isKept = new Uint8Array(this.length);
    for (let row = 0; row < this.length; row++) {
      if (tokens[row] === UNKNOWN_LENGTH) tokens[row] = ids[row] * blockTokens;
      if (fits(ids[row], tokens[row], blockTokens)) isKept[row] = 1;
      else this.badRows.handle(this.placeOf(row), contradiction(ids[row], tokens[row], blockTokens));
      if (isKept[row] && ids[row] * blockTokens > tokens[row]) lasts[row] = this.tree.parentOf(lasts[row]);
    }
    return [blockTokens, isKept];
  }

  private inferred(): number {
    const tokens = this.tokens.subarray(0, this.length);
    const row = tokens.indexOf(UNKNOWN_LENGTH);
    const found =
      row < 0
        ? inferBlockTokens(this.ids.subarray(0, this.length), tokens)
        : { row, cause: 'the row has no length, such as input_length; give --block-tokens, or --columns size=NAME' };
    if (typeof found === 'number') return found;
    throw new InputError(`${this.placeOf(found.row)}: the size of a block cannot be told: ${found.cause}`);
  }

  private placeOf(row: number): string {
    return (this.parts.findLast(({ start }) => start <= row) as Part).placeOf(this.numbers[row]);
  }

  /** A sub-agent is a list of requests among its parent's. It has ids of its own, unless the record says otherwise. */
  private addRequests(requests: readonly unknown[], context: Context, sharesIds: boolean, depth: number): void {
    if (depth > DEEPEST_AGENT) throw new BadRow(`sub-agents lie within each other past the limit of ${DEEPEST_AGENT}`);
    for (const request of requests) {
      if (!isConversation(request)) {
        this.addRow(request, ++this.requestNumber, context);
        continue;
      }
      const begins = Number(request.t) || 0;
      // Its clock starts from 0, unless its first request shows that it goes on with its parent's.
      const offset = Number(Object(request.requests[0]).t) >= begins ? 0 : begins;
      const scope = sharesIds ? context.scope : ++this.scopes;
      this.addRequests(
        request.requests,
        { ...context, scope, seconds: context.seconds + offset },
        sharesIds,
        depth + 1,
      );
    }
  }

  private addRow(row: unknown, number: number, context: Context): void {
    const part = this.parts[this.parts.length - 1];
    try {
      if (!isObject(row)) throw new BadRow('the row is not a JSON object');
      part.fields ??= new PromptFields(row, this.options);
      const { fields } = part;
      const model = fields.model(row);
      if (!this.models.has(model)) this.models.set(model, this.models.size);
      if (this.options.volume !== undefined && model.toLowerCase() !== this.options.volume.toLowerCase()) return;
      const [ids, tokens, seconds] = [fields.ids(row), fields.tokens(row), fields.seconds(row)];
      this.agreeOn(statedBlockTokens(row) ?? context.blockTokens);
      if (tokens !== undefined && this.blockTokens && !fits(ids.length, tokens, this.blockTokens))
        throw contradiction(ids.length, tokens, this.blockTokens);
      const at = this.append();
      this.modelOf[at] = this.models.get(model) as number;
      this.lasts[at] = this.tree.add(ids, this.rootOf(context.scope, this.modelOf[at]));
      this.ids[at] = ids.length;
      this.tokens[at] = tokens ?? UNKNOWN_LENGTH;
      // Conversations without times take turns.
      this.times[at] = seconds === undefined ? at - part.start : context.seconds + seconds;
      this.numbers[at] = number;
    } catch (error) {
      this.badRows.handle(part.placeOf(number), error);
    }
  }

  private agreeOn(stated: number | undefined): void {
    this.blockTokens ??= stated;
    if (stated === undefined || stated === this.blockTokens) return;
    const other =
      this.options.blockTokens === undefined
        ? `earlier ones have ${this.blockTokens}; a cache has one size, so take one file or --volume at a time`
        : `--block-tokens says ${this.blockTokens}; its ids cannot be regrouped, so leave the flag out`;
    throw new BadRow(`the row has blocks of ${stated} tokens, and ${other}`, true);
  }

  /** The same tokens give another model other numbers, so models share no block. */
  private rootOf(scope: number, model: number): number {
    const name = `${scope} ${model}`;
    if (!this.roots.has(name)) this.roots.set(name, this.roots.size);
    return this.roots.get(name) as number;
  }

  private append(): number {
    const length = ++this.length;
    if (length > this.times.length) {
      this.times = grown(this.times, length);
      for (const column of ['lasts', 'ids', 'tokens', 'modelOf', 'numbers'] as const)
        this[column] = grown(this[column], this.times.length);
    }
    return length - 1;
  }
}

/** Why a log has no row. */
export function emptiness({ models, badRows }: PromptLog, volume: string | undefined): string {
  const names = [...models.keys()].filter(Boolean).slice(0, 10).join(', ');
  if (volume !== undefined && models.size > 0) return `there is no model ${quote(volume)}; it has ${names || 'none'}`;
  return badRows.skipped > 0 ? `it has no prompts; the first bad row was ${badRows.first}` : 'it has no prompts';
}

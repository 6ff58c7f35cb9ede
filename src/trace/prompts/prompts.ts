import { InputError } from '../../base/errors.js';
import { spelled } from '../formats/flags.js';
import type { TraceOptions } from '../options.js';

/** How to read the prompts of an LLM server. Any of these implies `prefix`. */
export interface PromptOptions {
  /** The tokens that each id stands for; unless given, what the rows say or the one power of two that fits them. */
  blockTokens?: number;
  /** For published conversations: how many run at a time; all of them, unless given. */
  conversations?: number;
  /** The bytes of KV cache that a token takes. Without this or `kvConfig`, no size is in bytes. */
  tokenBytes?: number;
  /** The path of the model's Hugging Face `config.json`, from which to work that out. */
  kvConfig?: string;
  /** For `kvConfig`: the type of the cache's numbers, such as `fp8`; two bytes each, unless given. */
  kvDtype?: string;
}

export const PROMPT_OPTIONS = [
  'blockTokens',
  'conversations',
  'tokenBytes',
  'kvConfig',
  'kvDtype',
] as const satisfies readonly (keyof PromptOptions)[];

/** `advise` knows nodes only for prompts. */
export const PROMPT_ADVICE_OPTIONS = [...PROMPT_OPTIONS, 'nodes', 'route'];

export type PromptReading = TraceOptions & PromptOptions;

/** Whether the options ask for a prefix cache. Undefined if they leave that to the trace. */
export function asksForPrefix(options: PromptReading, flags: readonly string[] = PROMPT_OPTIONS): boolean | undefined {
  const implying = flags.find((flag) => Object(options)[flag] !== undefined);
  if (implying && options.prefix === false) throw new InputError(`${spelled(implying)} cannot go with --no-prefix`);
  return implying ? true : options?.prefix;
}

/** The parent of a prompt's first segment, and the end of a prompt that has no full block. */
export const ROOT = -1;

/**
 * The tree of all prompts' full blocks. A segment is a stretch of it in which no prompt ends or branches off, so its
 * blocks are always used together. There are at most two for each request, however long the prompts are.
 */
export interface Segments {
  readonly parents: Int32Array;
  /** In blocks. */
  readonly lengths: Int32Array;
}

/** A whole trace of prompts, in the order in which they are served. */
export interface Prompts {
  readonly name: string;
  readonly format: string;
  readonly blockTokens: number;
  /** 0 where a token's size is not known. */
  readonly blockBytes: number;
  readonly segments: Segments;
  /** Distinct full blocks. */
  readonly footprint: number;
  /** For each request: the last segment of its prompt, its length in tokens, and its time in seconds from the start. */
  readonly ends: Int32Array;
  readonly tokens: Int32Array;
  readonly times: Float64Array | undefined;
  readonly models: readonly { name: string; requests: number; accesses: number }[];
  readonly skippedRows: number;
}

/** The blocks of a prompt that can hit. An engine computes at least the last token, to predict the next from it. */
export function reusableBlocks(tokens: number, blockTokens: number): number {
  return Math.max(0, Math.floor((tokens - 1) / blockTokens));
}

/** From the earliest request to the latest, if they have times. */
export function secondsOf({ times }: Pick<Prompts, 'times'>): number | undefined {
  return times && times.reduce((a, b) => Math.max(a, b)) - times.reduce((a, b) => Math.min(a, b));
}

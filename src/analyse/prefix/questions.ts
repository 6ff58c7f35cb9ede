// What every question about a prefix cache shares: its sizes, its warm-up, and what it cannot be asked.

import { InputError, quote } from '../../base/errors.js';
import { sum } from '../../base/statistics.js';
import { parsePolicy } from '../../cache/registry.js';
import { spelled } from '../../trace/formats/flags.js';
import type { PromptReading, Prompts } from '../../trace/prompts/prompts.js';
import { parseSize, parseSpan } from '../../trace/units.js';

/** What every answer about prompts has. Its miss ratios are 1 − `hitTokens` ÷ `promptTokens`. */
export interface PrefixFacts {
  prefix: true;
  blockTokens: number;
  /** The bytes in a block, or 0 where a token's size is not known. */
  blockSize: number;
  /** Of the requests that were counted: how many, their tokens, and their full blocks. */
  requests: number;
  promptTokens: number;
  accesses: number;
}

export type BlockUnits = Pick<Prompts, 'blockTokens' | 'blockBytes'>;

/** `first` is the first request to count. */
export function factsOf({ blockTokens, blockBytes, tokens }: Prompts, first: number): PrefixFacts {
  const counted = tokens.subarray(first);
  return {
    ...{ prefix: true, blockTokens, blockSize: blockBytes, requests: counted.length, promptTokens: sum(counted) },
    accesses: counted.reduce((blocks, each) => blocks + Math.floor(each / blockTokens), 0),
  };
}

/** Whole blocks from a count (`4096`), from tokens (`2Mtok`) or from bytes (`40GiB`), rounded down. */
export function parseBlocks(size: number | string, { blockTokens, blockBytes }: BlockUnits): number {
  const text = String(size).trim();
  const [, amount, scale] = /^(\d[\d_,]*(?:\.\d+)?)\s*([kmg]?)\s*tok(?:ens?)?$/i.exec(text) ?? [];
  if (amount) {
    const tokens = Number(amount.replace(/_|,(?=\d{3})/g, '')) * 1000 ** ' kmg'.indexOf(scale.toLowerCase() || ' ');
    if (Number.isSafeInteger(Math.round(tokens))) return Math.floor(Math.round(tokens) / blockTokens);
  }
  let blocks: number;
  try {
    blocks = parseSize(text, blockBytes || 1);
  } catch {
    throw new InputError(`${quote(text)} is not a size; give whole blocks (4096), tokens (2Mtok) or bytes (40GiB)`);
  }
  if (blockBytes > 0 || !/b$/i.test(text)) return blocks;
  throw new InputError(
    `${quote(text)} is in bytes, and a token's size is not known; give --kv-config or --token-bytes, or a size in tokens (2Mtok)`,
  );
}

/** Stand-ins with which sizes can be checked before a trace is read. */
export function trialUnits(options: PromptReading): BlockUnits {
  return { blockTokens: 1, blockBytes: (options.tokenBytes ?? options.kvConfig ?? options.blockSize) ? 1 : 0 };
}

export function requireLru(policies: readonly string[]): void {
  const other = policies.map(parsePolicy).find(({ label }) => label !== 'lru');
  if (!other) return;
  throw new InputError(
    `${other.label} cannot run a prefix cache: it may evict a block and keep those after it, which no prompt can then use. vLLM, and SGLang by default, run lru and evict from the end of a prompt. Leave ${other.label} out, or count blocks one by one with --no-prefix`,
  );
}

const IDLE_OPTIONS = {
  readHits: '--read-hits has nothing to apply to in prompts, which are all reads',
  fit: '--fit needs a log that says what the cache did, which prompts do not',
  currentSize: '--current-size goes with --fit, which prompts cannot have',
  warm: '--warm is not for prompts; leave out the start with --warmup, as in --warmup 10min',
  splitVolumes: '--split-volumes is not for prompts; take one model with --volume',
};

const SAMPLING_OPTIONS = ['rate', 'maxKeys', 'model'];

/** Refuses the options of other caches. It needs no trace. */
export function checkQuestion(options: PromptReading & { warmup?: number | string }): void {
  const idle = Object.entries(IDLE_OPTIONS).find(([name]) => Object(options)[name]);
  if (idle) throw new InputError(idle[1]);
  for (const name of SAMPLING_OPTIONS.filter((each) => Object(options)[each] !== undefined))
    options.onNotice?.(`${spelled(name)} has no effect on prompts, whose figures are exact`);
  if (options.warmup !== undefined) parseSpan(options.warmup);
}

/** The first request after a warm-up. */
export function firstCounted({ name, tokens, times, blockTokens }: Prompts, warmup?: number | string): number {
  const { unit, amount } = parseSpan(warmup ?? 0);
  if (unit === 'seconds' && !times)
    throw new InputError(`${name}: --warmup ${warmup} needs timestamps, which it lacks; count requests, as in 1000req`);
  let first = 0;
  for (let blocks = 0; first < tokens.length; blocks += Math.floor(tokens[first++] / blockTokens)) {
    if ({ accesses: blocks, requests: first, seconds: times ? times[first] - times[0] : 0 }[unit] >= amount) break;
  }
  if (tokens.subarray(first).some((count) => count > 0)) return first;
  throw new InputError(`${name}: the warm-up takes all of it; give a shorter --warmup`);
}

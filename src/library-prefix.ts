// What the library's functions do with `prefix`.

import { CURVE_OPTIONS, type CurveOptions } from './analyse/mrc.js';
import { type PrefixAdvice, type PrefixAdviceOptions, prefixAdvice } from './analyse/prefix/advise.js';
import { type PrefixCurves, prefixCurves } from './analyse/prefix/curves.js';
import { type PrefixStats, prefixStats } from './analyse/prefix/stats.js';
import { type PrefixTiers, type PrefixTiersOptions, prefixTiers } from './analyse/prefix/tiers.js';
import { TIERS_OPTIONS } from './analyse/tiers/tiers.js';
import { settledOptions, TRACE_OPTIONS } from './library-options.js';
import { openPrompts, type PromptRows } from './trace/prompts/open.js';
import { PROMPT_ADVICE_OPTIONS, PROMPT_OPTIONS, type PromptReading } from './trace/prompts/prompts.js';

/** The options of a call that asks for a prefix cache. */
export type PrefixOptions = PromptReading & { prefix: true };
export type PromptSource = string | PromptRows;

const READING = [...TRACE_OPTIONS, ...PROMPT_OPTIONS];

export async function statsOfPrompts(trace: PromptSource, options: PromptReading): Promise<PrefixStats> {
  return prefixStats(await openPrompts(trace, settledOptions('traceStats', options, READING)));
}

export function curvesOfPrompts(trace: PromptSource, options: CurveOptions & PromptReading): Promise<PrefixCurves> {
  const settings = settledOptions('missRatioCurves', options, [...Object.keys(CURVE_OPTIONS), ...READING]);
  return prefixCurves(() => openPrompts(trace, settings), settings);
}

const ADVISING = [...TRACE_OPTIONS, ...PROMPT_ADVICE_OPTIONS, 'capacity', 'target', 'policies', 'current', 'warmup'];

export async function adviceOnPrompts(
  trace: PromptSource,
  options: PrefixAdviceOptions & PromptReading,
): Promise<PrefixAdvice> {
  const settings = settledOptions('advise', options, ADVISING);
  return (await prefixAdvice(() => openPrompts(trace, settings), settings))[0];
}

export async function tiersOfPrompts(
  trace: PromptSource,
  options: PrefixTiersOptions & PromptReading,
): Promise<PrefixTiers> {
  const settings = settledOptions('tiers', options, [...Object.keys(TIERS_OPTIONS), ...READING]);
  return (await prefixTiers(() => openPrompts(trace, settings), settings))[1];
}

/// <reference types="node" preserve="true" />
// The library. Whatever is exported here is a promise to keep, so there is little of it. Training is in `lpca/train`.

import type { Advice, AdviceOptions } from './analyse/advice/advise.js';
import { CURVE_OPTIONS, type CurveOptions, type CurveResult, curveMaker } from './analyse/mrc.js';
import { type PrefixAdvice, type PrefixAdviceOptions, prefixAdvice } from './analyse/prefix/advise.js';
import type { PrefixCurves } from './analyse/prefix/curves.js';
import type { PrefixStats } from './analyse/prefix/stats.js';
import type { PrefixTiers, PrefixTiersOptions } from './analyse/prefix/tiers.js';
import type { TiersResult } from './analyse/tiers/plan.js';
import type { TiersOptions } from './analyse/tiers/tiers.js';
import { WARM_OPTIONS } from './analyse/warm/open.js';
import { type PolicyOption, settledOptions, TRACE_OPTIONS } from './library-options.js';
import {
  adviceOnPrompts,
  curvesOfPrompts,
  type PrefixOptions,
  type PromptSource,
  statsOfPrompts,
  tiersOfPrompts,
} from './library-prefix.js';
import type { AllocateOptions, Allocation } from './scenario/allocate.js';
import { type ScenarioWithKeys, withKeysStarted } from './scenario/given-keys.js';
import type { Scenario } from './scenario/scenario.js';
import type { RunOptions } from './scenario/setup.js';
import type { Simulation } from './scenario/simulate.js';
import { type Keys, startKeys } from './trace/memory-trace.js';
import { openTrace } from './trace/open.js';
import type { TraceOptions } from './trace/options.js';
import { openEither } from './trace/prompts/open.js';
import { asksForPrefix, PROMPT_ADVICE_OPTIONS } from './trace/prompts/prompts.js';
import { isLasting } from './trace/sources.js';
import type { TraceStats } from './trace/stats/figures.js';
import { statsOf } from './trace/stats/stats.js';
import type { Trace } from './trace/trace.js';

export type { TenantOptions } from './allocate/tenant.js';
export type { Fit } from './analyse/fit/fit.js';
export type { AnsweredCurve as Curve } from './analyse/mrc.js';
export { InputError } from './base/errors.js';
export type { Cache, PolicyDefinition } from './cache/policy.js';
export { registerPolicy } from './cache/registry.js';
export {
  type Controller,
  type ControllerOptions,
  createController,
  type Observation,
  type Plan,
} from './loop/controller.js';
export type { ObjectAccess } from './trace/memory-trace.js';
export type {
  Advice,
  AdviceOptions,
  AllocateOptions,
  Allocation,
  CurveOptions,
  CurveResult,
  PrefixAdvice,
  PrefixCurves,
  PrefixOptions,
  PrefixStats,
  PrefixTiers,
  RunOptions,
  Scenario,
  Simulation,
  TiersOptions,
  TiersResult,
  TraceOptions,
  TraceStats,
};

type Source = Keys | PromptSource;

function opener(trace: Source): (options: TraceOptions) => Promise<Trace> {
  if (typeof trace === 'string') return (options) => openTrace(trace, options);
  const keys = startKeys(trace as Keys);
  // With `merge`, a list holds paths.
  return (options) => (options.merge && Array.isArray(trace) ? openTrace(trace, options) : keys(options));
}

/** What `lpca stats --prefix` tells of the prompts in a file, a folder or a list. */
export function traceStats(trace: PromptSource, options: PrefixOptions): Promise<PrefixStats>;
/** What `lpca stats` tells of a file, `builtin:NAME`, or a list of keys. */
export function traceStats(trace: string | Keys, options?: TraceOptions): Promise<TraceStats>;
export async function traceStats(trace: Source, options: TraceOptions = {}): Promise<TraceStats> {
  if (asksForPrefix(options)) return statsOfPrompts(trace as PromptSource, options);
  return statsOf(await opener(trace)(settledOptions('traceStats', options, TRACE_OPTIONS)));
}

/** What `lpca mrc --prefix` finds for prompts. */
export function missRatioCurves(trace: PromptSource, options: CurveOptions & PrefixOptions): Promise<PrefixCurves>;
/** What `lpca mrc` finds for a file, `builtin:NAME`, or a list of keys. */
export function missRatioCurves(
  trace: string | Keys,
  options?: CurveOptions & TraceOptions & PolicyOption,
): Promise<CurveResult>;
export async function missRatioCurves(
  trace: Source,
  options: CurveOptions & TraceOptions & PolicyOption = {},
): Promise<CurveResult> {
  if (asksForPrefix(options)) return curvesOfPrompts(trace as PromptSource, options);
  const open = opener(trace);
  const settings = settledOptions('missRatioCurves', options, [...Object.keys(CURVE_OPTIONS), ...TRACE_OPTIONS]);
  const curvesOf = await curveMaker(settings);
  return (await curvesOf(await open(settings)).next()).value;
}

/** What `lpca advise` says of prompts. */
export function advise(trace: PromptSource, options: PrefixAdviceOptions & PrefixOptions): Promise<PrefixAdvice>;
/** What `lpca advise` says of a file, `builtin:NAME`, or a list of keys. A generator is read once, so it gets only estimates. */
export function advise(trace: string | Keys, options?: AdviceOptions & TraceOptions & PolicyOption): Promise<Advice>;
export async function advise(
  trace: Source,
  options: AdviceOptions & TraceOptions & PolicyOption = {},
): Promise<Advice> {
  if (asksForPrefix(options, PROMPT_ADVICE_OPTIONS)) return adviceOnPrompts(trace as PromptSource, options);
  const open = opener(trace);
  const canReopen = typeof trace === 'string' ? isLasting(trace) : 'length' in trace;
  const { ADVICE_OPTIONS, adviseOn } = await import('./analyse/advice/advise.js');
  const settings = settledOptions('advise', options, [...Object.keys(ADVICE_OPTIONS), ...TRACE_OPTIONS]);
  const reopen = (): Promise<Trace> => open({ ...settings, onNotice: undefined });
  const found = await (typeof trace === 'string' ? openEither(trace, settings) : open(settings));
  if (typeof found === 'function') return (await prefixAdvice(found, settings))[0];
  const [advice] = await adviseOn(found, canReopen ? reopen : undefined, settings);
  return advice;
}

/** What `lpca tiers --prefix` finds for prompts. */
export function tiers(trace: PromptSource, options: PrefixTiersOptions & PrefixOptions): Promise<PrefixTiers>;
/** What `lpca tiers` finds for a file, `builtin:NAME`, or a list of keys. */
export function tiers(trace: string | Keys, options: TiersOptions & TraceOptions): Promise<TiersResult>;
export async function tiers(trace: Source, options: PrefixTiersOptions & TraceOptions): Promise<TiersResult> {
  if (asksForPrefix(options)) return tiersOfPrompts(trace as PromptSource, options);
  const open = opener(trace);
  const { TIERS_OPTIONS, tiersOf } = await import('./analyse/tiers/tiers.js');
  const settings = settledOptions('tiers', options, [...Object.keys(TIERS_OPTIONS), ...TRACE_OPTIONS]);
  return (await tiersOf(await open(settings), settings as TiersOptions)).result;
}

const RUN_OPTIONS: readonly (keyof RunOptions)[] = ['rate', 'maxKeys', 'minMiniature', 'threads', 'onNotice'];

/** What `lpca allocate` plans, for a scenario or the path of its file. A tenant's `trace` may be a list of keys. */
export async function allocate(
  scenario: ScenarioWithKeys | string,
  options: AllocateOptions = {},
): Promise<Allocation> {
  const [started, settings] = [
    withKeysStarted(scenario),
    settledOptions('allocate', options, [...RUN_OPTIONS, ...Object.keys(WARM_OPTIONS)]),
  ];
  return (await import('./scenario/allocate.js')).allocate(started, settings);
}

/** What `lpca simulate` measures, for the same. */
export async function simulate(scenario: ScenarioWithKeys | string, options: RunOptions = {}): Promise<Simulation> {
  const [started, settings] = [withKeysStarted(scenario), settledOptions('simulate', options, RUN_OPTIONS)];
  return (await import('./scenario/simulate.js')).simulate(started, settings);
}

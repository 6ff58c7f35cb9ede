/// <reference types="node" preserve="true" />
// The library. Whatever is exported here is a promise to keep, so there is little of it. Training is in `lpca/train`.

import type { Advice, AdviceOptions } from './analyse/advice/advise.js';
import { type CurveOptions, type CurveResult, curveMaker } from './analyse/mrc.js';
import type { Allocation } from './scenario/allocate.js';
import type { Scenario } from './scenario/scenario.js';
import type { RunOptions } from './scenario/setup.js';
import type { Simulation } from './scenario/simulate.js';
import { type Keys, keysTrace } from './trace/memory-trace.js';
import { openTrace } from './trace/open.js';
import type { TraceOptions } from './trace/options.js';
import { isLasting } from './trace/sources.js';
import type { TraceStats } from './trace/stats/figures.js';
import { statsOf } from './trace/stats/stats.js';
import type { Trace } from './trace/trace.js';

export type { TenantOptions } from './allocate/tenant.js';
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
  Allocation,
  CurveOptions,
  CurveResult,
  RunOptions,
  Scenario,
  Simulation,
  TraceOptions,
  TraceStats,
};

/** What `lpca stats` tells of a file, `builtin:NAME`, or a list of keys. */
export async function traceStats(trace: string | Keys, options: TraceOptions = {}): Promise<TraceStats> {
  return statsOf(typeof trace === 'string' ? await openTrace(trace, options) : keysTrace(trace, options));
}

/** What `lpca mrc` finds for a file, `builtin:NAME`, or a list of keys. */
export async function missRatioCurves(
  trace: string | Keys,
  options: CurveOptions & TraceOptions = {},
): Promise<CurveResult> {
  const curvesOf = await curveMaker(options);
  return (
    await curvesOf(typeof trace === 'string' ? await openTrace(trace, options) : keysTrace(trace, options)).next()
  ).value;
}

/** What `lpca advise` says of a file, `builtin:NAME`, or a list of keys. A generator is read once, so it gets only estimates. */
export async function advise(trace: string | Keys, options: AdviceOptions & TraceOptions = {}): Promise<Advice> {
  const open = async (settings: TraceOptions): Promise<Trace> =>
    typeof trace === 'string' ? openTrace(trace, settings) : keysTrace(trace, settings);
  const canReopen = typeof trace === 'string' ? isLasting(trace) : 'length' in trace;
  const { adviseOn } = await import('./analyse/advice/advise.js');
  const [advice] = await adviseOn(
    await open(options),
    canReopen ? () => open({ ...options, onNotice: undefined }) : undefined,
    options,
  );
  return advice;
}

/** What `lpca allocate` plans, for a scenario or the path of its file. */
export async function allocate(scenario: Scenario | string, options: RunOptions = {}): Promise<Allocation> {
  return (await import('./scenario/allocate.js')).allocate(scenario, options);
}

/** What `lpca simulate` measures, for a scenario or the path of its file. */
export async function simulate(scenario: Scenario | string, options: RunOptions = {}): Promise<Simulation> {
  return (await import('./scenario/simulate.js')).simulate(scenario, options);
}

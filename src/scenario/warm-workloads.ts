import type { Scheme } from '../allocate/scheme.js';
import { canFit } from '../analyse/fit/fit.js';
import { type CurveResult, curveMaker } from '../analyse/mrc.js';
import { startOf, type WarmOptions } from '../analyse/warm/open.js';
import { InputError } from '../base/errors.js';
import { sum } from '../base/statistics.js';
import { evenSizes, logSizes } from '../curve/sizes.js';
import type { Trace } from '../trace/trace.js';
import { parseBytes, parseSize } from '../trace/units.js';
import { readTraces, readWorkloads, type Workload } from './read-workloads.js';
import type { Scenario, TenantSpec } from './scenario.js';
import type { RunOptions } from './setup.js';

export interface WarmPlanOptions extends Omit<WarmOptions, 'currentSize'> {
  /** The configured size of each tenant's logged cache: one for all, or one for each. It implies `fit`. */
  currentSize?: WarmOptions['currentSize'] | readonly (number | string)[];
}

/** A tenant whose curve stands in for its trace. */
export interface WarmWorkload extends Workload {
  readonly result?: CurveResult;
}

const EVEN_SIZES = 200;
/** A small tenant's curve may lie within the first of those steps, which is therefore cut finer. */
const SMALL_SIZES = 24;

function currentSizes({ currentSize }: WarmPlanOptions, tenants: number): (number | string | undefined)[] {
  const sizes = [currentSize].flat();
  if (sizes.length === 1 || sizes.length === tenants)
    return Array.from({ length: tenants }, (_, i) => sizes[i % sizes.length]);
  throw new InputError(
    `--current-size has ${sizes.length} values for ${tenants} tenants; give one for all, or one each`,
  );
}

/** Reads each tenant's trace as a warm cache's, and gives its curve up to the whole capacity. */
export async function readWarmWorkloads(
  scenario: Scenario,
  scheme: Scheme,
  options: RunOptions & WarmPlanOptions,
): Promise<WarmWorkload[]> {
  if (scheme.watchesWrites) throw new InputError(`${scheme.name} plans from a cold start; leave out --warm and --fit`);
  const { onNotice } = options;
  const { objects, model, seed, servers } = scenario;
  const sizes = currentSizes(options, scenario.tenants.length);
  const isFitted = startOf({ ...options, currentSize: sizes[0] }) === 'fitted';

  async function curveOf(
    spec: TenantSpec,
    currentSize: WarmOptions['currentSize'],
    trace: Trace,
  ): Promise<WarmWorkload> {
    const fit = isFitted && (currentSize !== undefined || canFit(trace));
    if (isFitted && !fit) onNotice?.(`${trace.name}: it does not say what the cache did, so it is only taken as warm`);
    const parts = servers?.map((server) => server.capacity) ?? [scenario.capacity ?? 0];
    const even = evenSizes(sum(parts.map((part) => parseSize(part, trace.blockBytes))), EVEN_SIZES);
    const curvesOf = await curveMaker({
      ...{ ...options, model, seed, currentSize, warm: true, fit: isFitted ? fit : options.fit },
      method: scheme.method,
      policies: [spec.policy ?? scenario.policy ?? 'lru'],
      readHits: scheme.countsReadsOnly && trace.hasOps,
      sizes: [...new Set([...logSizes(Math.ceil(even[0] / 64), 4 * even[0], SMALL_SIZES), ...even])].sort(
        (a, b) => a - b,
      ),
    });
    const result: CurveResult = (await curvesOf(trace).next()).value;
    for (const remark of [...(result.fit?.doubts ?? []), ...(result.fit?.notes ?? [])])
      onNotice?.(`${trace.name}: ${remark}`);
    return { spec, name: trace.name, saved: result, result };
  }

  const blockSize = scenario.blockSize === undefined ? undefined : parseBytes(String(scenario.blockSize));
  const found: WarmWorkload[] = [];
  for (const [i, spec] of scenario.tenants.entries()) {
    if (spec.curves) onNotice?.(`${spec.curves} holds saved curves, which are used as they are`);
    const own = spec.curves
      ? await readWorkloads({ ...scenario, tenants: [{ ...spec, read: undefined }] }, onNotice)
      : await readTraces(spec, { blockSize, objects, onNotice }, (trace) => curveOf(spec, sizes[i], trace));
    if (own.length > 1 && spec.name)
      throw new InputError(`${spec.name} stands for ${own.length} tenants; leave out its name`);
    found.push(...own);
  }
  if (isFitted && !found.some(({ result }) => result?.fit))
    throw new InputError('--fit needs a log that says what the cache did, and no tenant has one; use --warm');
  return found;
}

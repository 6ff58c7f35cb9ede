import type { Notify } from '../base/errors.js';
import { InputError } from '../base/errors.js';
import { openTraces } from '../trace/folders.js';
import type { LoadedTrace } from '../trace/load.js';
import { loadTrace } from '../trace/load.js';
import type { TraceOptions } from '../trace/options.js';
import type { Trace } from '../trace/trace.js';
import { DEFAULT_BLOCK_BYTES, parseBytes, parseWindow } from '../trace/units.js';
import { keysOf } from './given-keys.js';
import type { SavedCurves } from './saved-curves.js';
import { readSavedCurves } from './saved-curves.js';
import type { Scenario, TenantSpec } from './scenario.js';

/** What a tenant's entry in a scenario stands for: a trace, or saved curves. */
export interface Workload {
  readonly spec: TenantSpec;
  readonly name: string;
  readonly trace?: LoadedTrace;
  readonly saved?: SavedCurves;
}

export interface Units {
  readonly blockBytes: number;
  readonly objects: boolean;
}

/** Runs `read` on each trace of a tenant. A folder, or a trace split by volume, has several. */
export async function readTraces<T>(
  spec: TenantSpec,
  options: TraceOptions,
  read: (trace: Trace) => Promise<T>,
): Promise<T[]> {
  const keys = await keysOf(spec)?.({ ...spec.read, ...options });
  if (keys) return [await read({ ...keys, name: spec.trace ?? keys.name })];
  const results: T[] = [];
  for await (const trace of openTraces([spec.trace ?? ''], { ...spec.read, ...options }))
    results.push(await read(trace));
  return results;
}

function blockSizeOf({ blockSize }: Scenario): number | undefined {
  return blockSize === undefined ? undefined : parseBytes(String(blockSize));
}

export async function readWorkloads(scenario: Scenario, onNotice?: Notify): Promise<Workload[]> {
  const withTimes = scenario.order === 'time' || parseWindow(scenario.window).unit === 'seconds';
  const options = { blockSize: blockSizeOf(scenario), objects: scenario.objects, onNotice };
  const found: Workload[] = [];
  for (const spec of scenario.tenants) {
    const { curves } = spec;
    const idle = curves && Object.keys(spec.read ?? {})[0];
    if (idle && scenario.tenants.every((tenant) => tenant.curves))
      throw new InputError(`${curves} holds saved curves, so the reading option ${idle} cannot apply; leave it out`);
    const load = async (trace: Trace): Promise<Workload> => ({
      spec,
      name: trace.name,
      trace: await loadTrace(trace, undefined, withTimes),
    });
    const own = curves
      ? readSavedCurves(curves).map((saved, _, all) => ({
          spec,
          name: all.length > 1 ? (saved.trace ?? curves) : curves,
          saved,
        }))
      : await readTraces(spec, options, load);
    if (own.length > 1 && spec.name)
      throw new InputError(`${spec.name} stands for ${own.length} tenants; leave out its name`);
    for (const each of own) found.push(each);
  }
  return found;
}

/** All the tenants must be of blocks, or all of objects. */
export function unitsIn(scenario: Scenario, found: readonly Workload[]): Units {
  const isOfObjects = ({ trace, saved }: Workload): boolean => trace?.bytes !== undefined || saved?.objects === true;
  const objects = scenario.objects ?? found.some(isOfObjects);
  const odd = found.find((each) => isOfObjects(each) !== objects);
  if (odd) {
    const remedy = odd.saved
      ? `save its curves ${objects ? 'with' : 'without'} --objects`
      : 'pass --objects or --no-objects';
    throw new InputError(
      `${odd.name} is counted in ${objects ? 'blocks' : 'bytes'}, and the cache in ${objects ? 'bytes' : 'blocks'}; ${remedy}`,
    );
  }
  return { objects, blockBytes: objects ? 1 : (blockSizeOf(scenario) ?? DEFAULT_BLOCK_BYTES) };
}

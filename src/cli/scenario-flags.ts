import { closeSync, existsSync, openSync, readSync, statSync } from 'node:fs';
import { type Command, Option } from 'commander';
import { OBJECTIVES } from '../allocate/objectives.js';
import { SCHEMES } from '../allocate/schemes/index.js';
import { SOLVERS } from '../allocate/solvers/index.js';
import { InputError } from '../base/errors.js';
import { readScenario, SCENARIO_VERSION, type Scenario, type TenantSpec } from '../scenario/scenario.js';
import type { RunOptions } from '../scenario/setup.js';
import type { TraceSetOptions } from '../trace/folders.js';
import { READING_OPTIONS } from '../trace/options.js';
import { fileBehind } from '../trace/sources.js';
import { helpList, integer, jsonFlag, list, METHOD_HELP, number, withMethodFlags, withTraceFlags } from './flags.js';

export interface ScenarioFlags
  extends TraceSetOptions,
    RunOptions,
    Omit<Scenario, 'blockSize' | 'hierarchy' | 'version' | 'tenants'> {
  scenario?: string;
  scheme?: string[];
  hierarchy?: boolean;
  min?: string[];
  max?: string[];
  priority?: string[];
  json?: boolean;
}

export function withScenarioFlags(command: Command): Command {
  command
    .option('--capacity <size>', 'the cache to divide, in blocks or bytes')
    .option('--scenario <file>', 'a set-up in JSON; flags override it')
    .option('--policy <name>', 'the replacement policy of every cache (default: lru)')
    .option('--method <name>', 'where curves come from')
    .option('--solver <name>', 'hull (the default), dp or hill')
    .addOption(
      new Option('--objective <aim>', 'what to make fewest: misses (the default), or missed bytes').choices(OBJECTIVES),
    )
    .option('--grid <steps>', 'the steps into which dp or hill cuts the capacity; alone, it chooses dp', integer)
    .option('--hierarchy', 'divide between the dentry, inode, page and mapping-table caches, not between the traces')
    .addOption(
      new Option('--order <order>', 'how to interleave the traces (default: proportional)').choices([
        'proportional',
        'time',
      ]),
    )
    .option('--min <sizes>', 'the least for a tenant: one for all, or one for each argument', list)
    .option('--max <sizes>', 'the most, likewise', list)
    .option('--priority <weights>', 'what its misses weigh, likewise', list)
    .addOption(jsonFlag())
    .addHelpText(
      'after',
      `${helpList('Schemes, with another method given as in osca:aet', SCHEMES)}\n${helpList('Solvers', SOLVERS)}\n${METHOD_HELP}`,
    );
  return withTraceFlags(withMethodFlags(command));
}

function defined<T extends object>(values: T): Partial<T> {
  return Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined)) as Partial<T>;
}

function tenantsOf(tenants: readonly TenantSpec[], flags: ScenarioFlags): TenantSpec[] {
  const names = [
    ...READING_OPTIONS.filter((name) => name !== 'blockSize' && name !== 'objects'),
    'splitVolumes' as const,
  ];
  const reading = defined(Object.fromEntries(names.map((name) => [name, flags[name]])));
  function own(flag: 'min' | 'max' | 'priority', tenant: number): string | undefined {
    const values = flags[flag];
    if (!values || values.length === 1 || values.length === tenants.length) return values?.[tenant % values.length];
    throw new InputError(
      `--${flag} has ${values.length} values for ${tenants.length} tenants; give one for all, or one each`,
    );
  }
  return tenants.map((tenant, i) => {
    const priority = own('priority', i);
    const settings = defined({
      min: own('min', i),
      max: own('max', i),
      priority: priority === undefined ? undefined : number(priority),
    });
    return { ...tenant, ...settings, read: { ...tenant.read, ...reading } };
  });
}

/** A trace can be JSON Lines too, but is no one document, and has no curves. */
function holdsCurves(path: string): boolean {
  if (!/\.jsonl?$/i.test(path)) return false;
  if (!existsSync(path) || !statSync(path).isFile()) return fileBehind(path) === path;
  const file = openSync(path, 'r');
  const head = Buffer.alloc(4096);
  readSync(file, head);
  closeSync(file);
  return !/^\s*\{[ \t]*"/.test(head.toString()) || /"(curves|missRatios|blockSize)"/.test(head.toString());
}

/** The scenario that the arguments and flags describe. */
export function scenarioOf(paths: readonly string[], flags: ScenarioFlags): Scenario {
  if (flags.scenario && paths.length > 0) throw new InputError('give either traces or --scenario');
  if (!flags.scenario && paths.length === 0)
    throw new InputError('name the traces, one for each tenant, or give --scenario');
  const base: Scenario = flags.scenario
    ? readScenario(flags.scenario)
    : {
        version: SCENARIO_VERSION,
        tenants: paths.map((path) => (holdsCurves(path) ? { curves: path } : { trace: path })),
      };
  const { capacity, blockSize, policy, method, model, solver, grid, window, order, decay, maxMove, seed } = flags;
  const overrides = {
    capacity,
    blockSize,
    policy,
    method,
    model,
    solver,
    grid,
    window,
    order,
    decay,
    maxMove,
    seed,
    schemes: flags.scheme,
    objects: flags.objects,
    objective: flags.objective,
  };
  return {
    ...base,
    ...defined({ ...overrides, history: flags.history === false ? false : undefined }),
    hierarchy: base.hierarchy ?? (flags.hierarchy ? {} : undefined),
    tenants: tenantsOf(base.tenants, flags),
  };
}

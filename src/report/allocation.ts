import { sum } from '../base/statistics.js';
import type { Allocation } from '../scenario/allocate.js';
import type { SchemeResult, Simulation } from '../scenario/simulate.js';
import { formatBytes } from '../trace/units.js';
import type { Chart, Series } from './chart.js';
import type { Section } from './html.js';
import { count, optional, percent, ratio, type Table, tableOf, textTable } from './table.js';

function byteMissRatio(missed: number | undefined, requested: number | undefined): string | undefined {
  return optional(missed, (bytes) => ratio(bytes / (requested || 1)));
}

export function capacityText({ capacity, blockSize, objects }: Simulation | Allocation): string {
  if (objects) return `${formatBytes(capacity)} for objects`;
  return `${count(capacity)} blocks of ${formatBytes(blockSize)} (${formatBytes(capacity * blockSize)})`;
}

export function allocationText(plan: Allocation): string {
  const table = tableOf(plan.allocations, 2, {
    tenant: (each) => each.name,
    policy: (each) => each.policy,
    blocks: (each) => (plan.objects ? undefined : count(each.size)),
    bytes: (each) => formatBytes(each.bytes),
    share: (each) => percent(each.size / plan.capacity),
    'predicted misses': (each) => count(each.predictedMisses),
    'miss ratio': (each) => ratio(each.predictedMisses / (each.accesses || 1)),
    band: ({ lower, upper }) => optional(lower, (least) => `${least.toFixed(3)} to ${upper?.toFixed(3)}`),
    'byte miss ratio': (each) => byteMissRatio(each.predictedMissedBytes, each.requestedBytes),
    writes: (each) => each.writePolicy,
    servers: (each) =>
      optional(each.servers, (all) =>
        Object.entries(all)
          .flatMap(([name, size]) => (size > 0 ? `${name} ${count(size)}` : []))
          .join(', '),
      ),
  });
  const change = (gain: number): string => `${percent(Math.abs(gain))} ${gain < 0 ? 'more' : 'fewer'}`;
  const bytes = optional(plan.byteGain, (gain) => `; ${change(gain)} missed bytes`) ?? '';
  const logic = plan.logicMissRatio === undefined ? '' : `; logic miss ratio ${ratio(plan.logicMissRatio)}`;
  const verdict = `${count(plan.predictedMisses)} misses predicted, ${change(plan.gain)} than the ${count(plan.equalMisses)} of an equal split${logic}${bytes}`;
  return `${capacityText(plan)}, divided on ${plan.method} curves\n${textTable(table)}${verdict}\n`;
}

function schemeTable({ results }: Simulation): Table {
  const watchesWrites = results.some(({ scheme }) => /^(eci|centaur)/.test(scheme));
  const hasLatency = watchesWrites || results[0].sloViolations !== undefined;
  return tableOf(results, 1, {
    scheme: (each) => each.scheme,
    misses: (each) => count(each.misses),
    'miss ratio': (each) => ratio(each.misses / each.accesses),
    'gain over equal': (each) => percent(each.gain),
    'byte miss ratio': (each) => byteMissRatio(each.missedBytes, each.requestedBytes),
    'gain in bytes': (each) => optional(each.byteGain, percent),
    'logic miss ratio': (each) => optional(each.logicMissRatio, ratio),
    'latency (ms)': (each) => (hasLatency ? each.latency.toFixed(3) : undefined),
    'cache used': (each) => (watchesWrites ? count(each.cacheUsed) : undefined),
    'IOPS per GiB': (each) => (watchesWrites ? count(each.performancePerCost) : undefined),
    'SSD writes': (each) => (watchesWrites ? count(each.ssdWrites) : undefined),
    'write-backs': (each) => optional(each.writeBacks, count),
    'SLO violations': (each) => optional(each.sloViolations, count),
  });
}

/** Rising whole numbers, with each run as a range: `0-3, 7`. */
function rangesText(numbers: readonly number[]): string {
  const firsts = numbers.filter((number, i) => numbers[i - 1] !== number - 1);
  const lasts = numbers.filter((number, i) => numbers[i + 1] !== number + 1);
  return firsts.map((first, i) => (first === lasts[i] ? first : `${first}-${lasts[i]}`)).join(', ');
}

function tenantTable(results: readonly SchemeResult[]): Table {
  const rows = results.flatMap(({ scheme, tenants }) => tenants.map((tenant) => ({ scheme, ...tenant })));
  return tableOf(rows, 2, {
    scheme: (each) => each.scheme,
    tenant: (each) => each.name,
    'last size': (each) => optional(each.windows.at(-1)?.size, each.requestedBytes === undefined ? count : formatBytes),
    misses: (each) => count(each.misses),
    'miss ratio': (each) => ratio(each.misses / (each.accesses || 1)),
    'byte miss ratio': (each) => byteMissRatio(each.missedBytes, each.requestedBytes),
    'SLO over the run': (each) => optional(each.sloMet, (isMet) => (isMet ? 'met' : 'broken')),
    'SLO broken in windows': (each) => optional(each.sloViolations, (windows) => rangesText(windows) || 'none'),
  });
}

export function simulationText(simulation: Simulation): string {
  const [{ accesses, tenants }] = simulation.results;
  const heading = `${capacityText(simulation)}; ${count(accesses)} accesses in ${count(tenants[0].windows.length)} windows`;
  return `${heading}\n${textTable(schemeTable(simulation))}\n${textTable(tenantTable(simulation.results))}`;
}

/** Windows without a value, as when a tenant is away, are left out. */
function overWindows(name: string, values: readonly number[]): Series {
  const x = [...values.keys()].filter((window) => Number.isFinite(values[window]));
  return { name, x, y: x.map((window) => values[window]) };
}

export function comparisonChart({ results }: Simulation): Chart {
  const series = results.map(({ scheme, tenants }) => {
    const total = (window: number, field: 'misses' | 'accesses'): number =>
      sum(tenants.map((tenant) => tenant.windows[window][field]));
    return overWindows(
      scheme,
      tenants[0].windows.map((_, window) => total(window, 'misses') / total(window, 'accesses')),
    );
  });
  return { kind: 'lines', title: 'Miss ratio of all tenants', xLabel: 'window', yLabel: 'miss ratio', series };
}

export function simulationSections(simulation: Simulation): Section[] {
  const schemes = simulation.results.map((result): Section => {
    const chart = (
      kind: Chart['kind'],
      yLabel: string,
      value: (window: SchemeResult['tenants'][0]['windows'][0]) => number,
    ): Chart => ({
      ...{ kind, yLabel, xLabel: 'window', title: `${result.scheme}: ${yLabel}` },
      series: result.tenants.map(({ name, windows }) => overWindows(name, windows.map(value))),
    });
    const shares = chart('stack', 'share of the cache', ({ size }) => (size ?? 0) / simulation.capacity);
    const missRatios = chart('lines', 'miss ratio', ({ misses, accesses }) => misses / accesses);
    const isPartitioned = result.tenants[0].windows[0].size !== null;
    return {
      heading: result.scheme,
      table: tenantTable([result]),
      charts: isPartitioned ? [shares, missRatios] : [missRatios],
    };
  });
  return [
    {
      heading: 'Schemes side by side',
      text: capacityText(simulation),
      table: schemeTable(simulation),
      charts: [comparisonChart(simulation)],
    },
    ...schemes,
  ];
}

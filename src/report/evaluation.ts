import { from } from 'arquero';
import type { Evaluated } from '../analyse/eval/evaluate.js';
import { maximum, quantile, sum, weightedMean } from '../base/statistics.js';
import { shortName } from '../trace/folders.js';
import { formatBytes } from '../trace/units.js';
import type { Chart } from './chart.js';
import { curveChart, seriesOf } from './curves.js';
import type { Section } from './html.js';
import { count, percent, ratio, type Table } from './table.js';

export interface Summary {
  policy: string;
  method: string;
  windows: number;
  medianMae: number;
  meanMae: number;
  p90Mae: number;
  /** For one curve of one window. */
  seconds: number;
  peakBytes: number;
  bandCoverage: number | undefined;
  /** For objects. */
  medianByteMae?: number;
  exactShare: number | undefined;
}

/** For each policy and method, over all the windows of all the traces. Means are weighted by accesses. */
export function summarise(rows: readonly Evaluated[]): Summary[] {
  return grouped(rows, (row) => `${row.policy} ${row.method}`).map(([, own]) => {
    const maes = own.flatMap((row) => row.windowMaes);
    const byteMaes = own.flatMap((row) => row.windowByteMaes ?? []);
    const overall = (field: 'mae' | 'bandCoverage' | 'exactShare'): number =>
      weightedMean(
        own.map((row) => row[field] ?? 0),
        own.map((row) => sum(row.windowAccesses)),
      );
    const hasBands = own[0].bandCoverage !== undefined;
    return {
      policy: own[0].policy,
      method: own[0].method,
      windows: maes.length,
      medianMae: quantile(maes, 0.5),
      meanMae: overall('mae'),
      p90Mae: quantile(maes, 0.9),
      seconds: sum(own.map((row) => row.seconds)) / maes.length,
      peakBytes: maximum(own.map((row) => row.peakBytes)),
      bandCoverage: hasBands ? overall('bandCoverage') : undefined,
      ...(rows.some((row) => row.windowByteMaes) && {
        medianByteMae: byteMaes.length > 0 ? quantile(byteMaes, 0.5) : undefined,
      }),
      exactShare: hasBands ? overall('exactShare') : undefined,
    };
  });
}

export function summaryTable(summaries: readonly Summary[]): Table {
  const hasBytes = summaries.some((each) => each.medianByteMae !== undefined);
  return {
    header: [
      'policy',
      'method',
      'windows',
      'median MAE',
      'mean MAE',
      '90th pct',
      'ms a curve',
      'peak memory',
      'in band',
      'exact',
      ...(hasBytes ? ['median MAE in bytes'] : []),
    ],
    rows: summaries.map((each) => [
      each.policy,
      each.method,
      count(each.windows),
      ...[each.medianMae, each.meanMae, each.p90Mae].map(ratio),
      (1000 * each.seconds).toFixed(1),
      formatBytes(each.peakBytes),
      ...[each.bandCoverage, each.exactShare].map((share) => (share === undefined ? '' : percent(share))),
      ...(hasBytes ? [each.medianByteMae === undefined ? '' : ratio(each.medianByteMae)] : []),
    ]),
    nameColumns: 2,
  };
}

/** Under a protocol: a row for each experiment, policy and method. */
export function experimentTable(rows: readonly Evaluated[]): Table {
  return {
    header: ['trained on', 'tested on', 'policy', 'method', 'mean MAE'],
    rows: rows.map(({ trainedOn = [], trace, policy, method, mae }) => [
      trainedOn.join(', '),
      trace,
      policy,
      method,
      ratio(mae),
    ]),
    nameColumns: 4,
  };
}

/** A spreadsheet would run a name that starts like a formula. */
function inert(text: string): string {
  return /^[=+\-@\t\r]/.test(text) ? `'${text}` : text;
}

/** A row for each trace, policy and method; then, with no trace, one for each policy and method over them all. */
export function evaluationCsv(rows: readonly Evaluated[]): string {
  const byTrace = rows.flatMap((row) => summarise([row]).map((summary) => ({ trace: inert(row.trace), ...summary })));
  return from([...byTrace, ...summarise(rows).map((summary) => ({ trace: '', ...summary }))]).toCSV();
}

function grouped<T>(items: readonly T[], keyOf: (item: T) => string): [string, T[]][] {
  return [...new Set(items.map(keyOf))].map((key) => [key, items.filter((item) => keyOf(item) === key)]);
}

export function errorCharts(rows: readonly Evaluated[]): Chart[] {
  return grouped(rows, (row) => row.policy).map(([policy, own]) => ({
    kind: 'boxes',
    title: `${policy}: error over the windows`,
    xLabel: 'mean absolute error',
    yLabel: 'method',
    series: grouped(own, (row) => row.method).map(([name, each]) => ({
      name,
      x: [],
      y: each.flatMap((row) => row.windowMaes),
    })),
  }));
}

export function evaluationSections(rows: readonly Evaluated[]): Section[] {
  const estimates = rows.filter((row) => row.method !== 'exact');
  const traces = grouped(
    estimates,
    (row) => row.trace + (row.trainedOn?.length === 2 ? `, trained on ${row.trainedOn.join(' and ')}` : ''),
  );
  return [
    { heading: 'Errors against exact replay', table: summaryTable(summarise(rows)), charts: errorCharts(estimates) },
    ...traces.map(([heading, own]) => ({
      heading,
      text: 'The first window.',
      charts: grouped(own, (row) => row.policy).map(([policy, each]) =>
        curveChart(
          `${shortName(each[0].trace)}: ${policy}`,
          [
            seriesOf(each[0].sample.exact, 'exact', true),
            ...each.map((row) => seriesOf(row.sample.estimate, row.method)),
          ],
          false,
          each[0].windowByteMaes !== undefined,
        ),
      ),
    })),
  ];
}

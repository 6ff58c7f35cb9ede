import { from, op } from 'arquero';
import type { Evaluated } from '../analyse/eval/evaluate.js';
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
}

/** For each policy and method, over all the windows of all the traces. */
export function summarise(rows: readonly Evaluated[]): Summary[] {
  const windows = rows.flatMap(({ policy, method, windowMaes, windowByteMaes, seconds, peakBytes, bandCoverage }) =>
    windowMaes.map((mae, i) => ({
      policy,
      method,
      mae,
      byteMae: windowByteMaes?.[i],
      seconds: seconds / windowMaes.length,
      peakBytes,
      bandCoverage,
    })),
  );
  return from(windows)
    .groupby('policy', 'method')
    .rollup({
      windows: op.count(),
      medianMae: op.median('mae'),
      meanMae: op.mean('mae'),
      p90Mae: op.quantile('mae', 0.9),
      seconds: op.mean('seconds'),
      peakBytes: op.max('peakBytes'),
      bandCoverage: op.mean('bandCoverage'),
      ...(rows.some((row) => row.windowByteMaes) && { medianByteMae: op.median('byteMae') }),
    })
    .objects() as Summary[];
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
      ...(hasBytes ? ['median MAE in bytes'] : []),
    ],
    rows: summaries.map((each) => [
      each.policy,
      each.method,
      count(each.windows),
      ...[each.medianMae, each.meanMae, each.p90Mae].map(ratio),
      (1000 * each.seconds).toFixed(1),
      formatBytes(each.peakBytes),
      each.bandCoverage === undefined ? '' : percent(each.bandCoverage),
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

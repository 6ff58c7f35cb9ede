import type * as ObservablePlot from '@observablehq/plot';
import type { Chart } from './chart.js';

export const PALETTE = [
  '#4269d0',
  '#e08a00',
  '#d6402c',
  '#2f9e8f',
  '#3ca951',
  '#d65fa0',
  '#a463f2',
  '#58a6d8',
  '#9c6b4e',
  '#8a8a00',
  '#555555',
  '#1b2a80',
  '#8c1c4a',
  '#0b5d3b',
];

/**
 * How Observable Plot is to draw a chart. An HTML report carries this function's source to the browser, so it must
 * use nothing from outside itself.
 */
export function plotOptions(
  Plot: typeof ObservablePlot,
  chart: Chart,
  withTips: boolean,
  palette: readonly string[],
): ObservablePlot.PlotOptions {
  const names = chart.series.map((series) => series.name);
  const alone = chart.series.filter((series) => series.isReference).length === 1;
  const drawn = chart.series.filter((series) => !series.isReference);
  // One reference is grey. Of several, each takes the colour of the estimate in the same place.
  const colours = chart.series.map(
    (series, i) =>
      series.colour ??
      (series.isReference
        ? alone
          ? '#777777'
          : palette[i % palette.length]
        : palette[drawn.indexOf(series) % palette.length]),
  );
  const points = chart.series.flatMap(({ name, x, y, lower, upper, notes, isReference, isMark }) =>
    y.map((value, i) => ({
      ...{ name, x: x[i], y: value, lower: lower?.[i], upper: upper?.[i] },
      ...{ note: notes?.[i], isReference, isMark },
    })),
  );
  type Point = (typeof points)[number];
  const short = (name: string): string => (name.length > 22 ? `${name.slice(0, 21)}…` : name);
  const value = (y: number): string => (y >= 100 ? Math.round(y).toLocaleString('en-US') : y.toFixed(4));
  const frame = {
    width: 640,
    height: 340,
    marginTop: 44,
    marginBottom: 42,
    style: { background: 'white', color: '#222', fontSize: '12px' },
  };
  const title = Plot.text([chart.title], { frameAnchor: 'top', dy: -38, fontSize: 14, fontWeight: 'bold' });

  if (chart.kind === 'boxes') {
    const tips = Plot.tip(
      points,
      Plot.pointer({ x: 'y', y: 'name', title: (point: Point) => `${point.name}: ${value(point.y)}` }),
    );
    return {
      ...frame,
      marginLeft: 80,
      x: {
        label: chart.xLabel,
        type: 'sqrt',
        grid: true,
        zero: true,
        ticks: 6,
        labelAnchor: 'center',
        labelArrow: false,
      },
      y: { label: null, domain: names },
      marks: [title, Plot.boxX(points, { x: 'y', y: 'name', fill: '#b7c6ee' }), withTips ? tips : null],
    };
  }

  const legend = chart.series.slice(0, 16).map((series, i) =>
    Plot.text([`${series.isReference ? '▬' : series.isMark ? '◆' : '●'} ${short(series.name)}`], {
      frameAnchor: 'top-right',
      textAnchor: 'start',
      dx: 12,
      dy: 17 * i,
      fill: colours[i],
    }),
  );
  const marginRight = 30 + 7 * Math.max(...names.map((name) => short(name).length));

  if (chart.kind === 'bars') {
    const bars = [...new Set(points.map((point) => point.note))];
    const percent = (point: Point): string => `${(100 * point.y).toFixed(1)}%`;
    const parts = { x: 'y', y: 'note', z: 'name', order: names };
    const tip = (point: Point): string => `${point.name}: ${percent(point)}`;
    const label = (point: Point): string => (point.y >= 0.1 ? percent(point) : '');
    return {
      ...frame,
      height: 86 + Math.max(56 * bars.length, 17 * names.length),
      marginLeft: 20 + 7 * Math.max(...bars.map((bar) => bar?.length ?? 0)),
      marginRight,
      x: { label: chart.xLabel, domain: [0, 1], ticks: 5, tickFormat: '%', labelAnchor: 'center', labelArrow: false },
      y: { label: null, domain: bars, tickSize: 0 },
      color: { domain: names, range: colours },
      marks: [
        title,
        Plot.barX(points, { ...parts, fill: 'name' }),
        Plot.text(points, Plot.stackX({ ...parts, text: label, fill: 'white', fontWeight: 'bold' })),
        withTips ? Plot.tip(points, Plot.pointer(Plot.stackX({ ...parts, title: tip }))) : null,
        ...legend,
      ],
    };
  }

  const describe = (point: Point): string => {
    const band =
      point.lower === undefined || point.upper === undefined ? '' : ` (${value(point.lower)} to ${value(point.upper)})`;
    const note = point.note ? `\n${point.note}` : '';
    return `${point.name}\n${chart.xLabel}: ${point.x.toLocaleString('en-US')}\n${chart.yLabel}: ${value(point.y)}${band}${note}`;
  };
  const shown = chart.logX ? points.filter((point) => point.x > 0) : points;
  const stacked = { x: 'x', y: 'y', z: 'name', order: names };
  const marks =
    chart.kind === 'stack'
      ? [
          Plot.areaY(shown, { ...stacked, fill: 'name', curve: 'step', fillOpacity: 0.85 }),
          withTips ? Plot.tip(shown, Plot.pointer(Plot.stackY({ ...stacked, title: describe }))) : null,
        ]
      : [
          Plot.areaY(
            shown.filter((point) => point.lower !== undefined),
            { x: 'x', y1: 'lower', y2: 'upper', z: 'name', fill: 'name', fillOpacity: 0.15 },
          ),
          Plot.line(
            shown.filter((point) => point.isReference),
            { x: 'x', y: 'y', stroke: 'name', strokeWidth: 6, strokeOpacity: 0.3 },
          ),
          Plot.line(
            shown.filter((point) => !point.isReference && !point.isMark),
            { x: 'x', y: 'y', stroke: 'name', marker: shown.length < 12 * names.length },
          ),
          Plot.dot(
            shown.filter((point) => point.isMark),
            { x: 'x', y: 'y', fill: 'name', stroke: 'white', symbol: 'diamond', r: 7 },
          ),
          withTips ? Plot.tip(shown, Plot.pointer({ x: 'x', y: 'y', title: describe })) : null,
        ];
  const isCount = points.some((point) => point.y > 1000);
  const windows = Math.max(...chart.series.map((series) => series.x[series.x.length - 1]));
  const isShare = points.some((point) => point.x > 0 && point.x < 1) && windows <= 1;
  return {
    ...frame,
    marginLeft: 52,
    marginRight,
    x: {
      label: chart.xLabel,
      type: chart.logX ? 'log' : 'linear',
      ticks: isShare ? 6 : Math.min(6, windows),
      tickFormat: isShare ? undefined : '~s',
      labelAnchor: 'center',
      labelArrow: false,
    },
    y: {
      label: chart.yLabel,
      grid: true,
      nice: true,
      zero: chart.kind === 'stack',
      tickFormat: isCount ? '~s' : undefined,
      labelArrow: false,
    },
    color: { domain: names, range: colours },
    marks: [title, ...marks, ...legend],
  };
}

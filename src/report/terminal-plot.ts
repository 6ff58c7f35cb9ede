import { maximum } from '../base/statistics.js';
import { interpolate } from '../curve/curve.js';
import type { Chart } from './chart.js';
import { count, printable } from './table.js';

const MARKS = '*o+x#@%&=~^';
const WIDTH = 64;
const HEIGHT = 13;

/** A small plot of lines. Each series has a mark of its own, so it reads without colour and in a log file. */
export function terminalPlot({ series, logX, xLabel, yLabel }: Chart): string {
  const xs = series.flatMap((each) => each.x);
  const [least, most] = [Math.max(logX ? 1 : 0, -maximum(xs.map((x) => -x))), maximum(xs)];
  const top = Math.max(0.004, Math.ceil(maximum(series.flatMap((each) => each.y)) * 250) / 250);
  const cells = Array.from({ length: HEIGHT }, () => new Array<string>(WIDTH).fill(' '));
  for (let column = 0; column < WIDTH; column++) {
    const along = column / (WIDTH - 1);
    const x = logX ? least * (most / least) ** along : least + (most - least) * along;
    // Where curves coincide, they take turns at being on top.
    for (let turn = 0; turn < series.length; turn++) {
      const s = (turn + column) % series.length;
      if (series[s].isMark) continue;
      cells[Math.round((1 - interpolate(series[s].x, series[s].y, x) / top) * (HEIGHT - 1))][column] =
        MARKS[s % MARKS.length];
    }
  }
  for (const [s, { isMark, x, y }] of series.entries()) {
    const along = logX ? Math.log(x[0] / least) / Math.log(most / least) : (x[0] - least) / (most - least);
    const row = cells[Math.round((1 - y[0] / top) * (HEIGHT - 1))];
    if (isMark) row[Math.round(along * (WIDTH - 1))] = MARKS[s % MARKS.length];
  }
  const rows = cells.map((marks, row) => {
    const label = row % 3 === 0 ? `${(top * (1 - row / (HEIGHT - 1))).toFixed(3)} ┤` : '      │';
    return (label + marks.join('')).trimEnd();
  });
  const legend = series.map(({ name }, s) => `${MARKS[s % MARKS.length]} ${printable(name)}`).join('   ');
  const axis = `${count(least).padEnd((WIDTH - xLabel.length) >> 1)}${xLabel}`;
  const lines = [
    `${yLabel}   ${legend}`,
    ...rows,
    `      └${'─'.repeat(WIDTH)}`,
    `       ${axis}${count(most).padStart(WIDTH - axis.length)}`,
  ];
  return `${lines.join('\n')}\n`;
}

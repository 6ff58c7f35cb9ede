import { listenToWork } from '../base/progress.js';
import { printable } from '../report/table.js';
import { formatBytes } from '../trace/units.js';

/** Work that is over sooner than this is never shown. */
const QUIET_MS = 700;
const REDRAW_MS = 200;

let isShown = false;

/** Call this before anything else is written to the terminal. */
export function clearStatus(): void {
  if (isShown) process.stderr.write('\r\x1b[K');
  isShown = false;
}

function timeText(seconds: number): string {
  return seconds < 100 ? `${Math.ceil(seconds)} s` : `${Math.round(seconds / 60)} min`;
}

/** On a terminal, keeps a line that says how far long work has come, and how long it has left. */
export function showStatus(): void {
  if (!process.stderr.isTTY || process.env.TERM === 'dumb') return;
  let start = { what: '', done: 0, time: 0 };
  let drawn = 0;
  listenToWork((what, done, total) => {
    const time = performance.now();
    if (what !== start.what || done < start.done) start = { what, done, time };
    if (done === total) {
      start.what = '';
      clearStatus();
    }
    if (done === total || time - start.time < QUIET_MS || time - drawn < REDRAW_MS) return;
    const left = (((time - start.time) / 1000) * (total - done)) / (done - start.done || 1);
    const state =
      total > done ? `: ${Math.floor((100 * done) / total)}%, ${timeText(left)} left` : `: ${formatBytes(done)}`;
    const room = (process.stderr.columns || 80) - state.length - 2;
    const label = printable(what);
    process.stderr.write(`\r\x1b[K${label.length > room ? `…${label.slice(label.length - room)}` : label}${state}`);
    [drawn, isShown] = [time, true];
  });
}

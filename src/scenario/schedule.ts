import { InputError } from '../base/errors.js';
import { checkMemory } from '../base/memory.js';
import { sum } from '../base/statistics.js';
import { countedIn, DELETE, STARTS_REQUEST } from '../trace/batch.js';
import { checkHeld, type LoadedTrace } from '../trace/load.js';
import { requireTimes } from '../trace/trace.js';
import type { Span } from '../trace/units.js';
import type { TenantSpec } from './scenario.js';
import { MAX_TENANTS, type Schedule } from './workload.js';

/**
 * Merges sequences by time, the earlier sequence first on a tie. `timeOf` is asked once for each item, in order;
 * `visit` gets the items in the merged order.
 */
export function merge(
  lengths: readonly number[],
  timeOf: (sequence: number, index: number) => number,
  visit: (sequence: number, index: number, time: number) => void,
): void {
  const done = new Int32Array(lengths.length);
  const times = Float64Array.from(lengths, (length, s) => (length > 0 ? timeOf(s, 0) : Number.POSITIVE_INFINITY));
  const before = (a: number, b: number): boolean => times[a] < times[b] || (times[a] === times[b] && a < b);
  const heap = Int32Array.from(lengths.keys()).sort((a, b) => (before(a, b) ? -1 : 1));
  for (let left = sum(lengths); left > 0; left--) {
    const first = heap[0];
    visit(first, done[first]++, times[first]);
    times[first] = done[first] < lengths[first] ? timeOf(first, done[first]) : Number.POSITIVE_INFINITY;
    let at = 0;
    for (let child = 1; child < heap.length; at = child, child = 2 * at + 1) {
      if (child + 1 < heap.length && before(heap[child + 1], heap[child])) child++;
      if (!before(heap[child], first)) break;
      heap[at] = heap[child];
    }
    heap[at] = first;
  }
}

/** Finds where windows end, as steps go by. */
export class WindowCutter {
  private readonly ends: number[] = [];
  private accesses = 0;
  private requests = 0;
  private endTime = Number.NaN;

  constructor(private readonly window: Span) {}

  /** Call this before each step. */
  before(step: number, startsRequest: boolean, time: number, isAccess = true): void {
    const { unit, amount } = this.window;
    let isDue: boolean;
    if (unit === 'accesses') {
      isDue = isAccess && this.accesses++ % amount === 0 && this.accesses > 1;
    } else if (unit === 'requests') {
      isDue = startsRequest && this.requests++ % amount === 0 && step > 0;
    } else {
      if (step === 0) this.endTime = time + amount;
      isDue = time + 1e-9 >= this.endTime;
      if (isDue) this.endTime += amount * (Math.floor((time + 1e-9 - this.endTime) / amount) + 1);
    }
    if (!isDue) return;
    this.ends.push(step);
  }

  finish(steps: number): number[] {
    return [...this.ends, steps];
  }
}

export function checkOrder(traces: readonly Parameters<typeof requireTimes>[0][], byTime: boolean, window: Span): void {
  if (traces.length > MAX_TENANTS) throw new InputError(`more than the limit of ${MAX_TENANTS} tenants`);
  if (window.unit === 'seconds' && !byTime && traces.length > 1)
    throw new InputError('a window of time needs --order time');
  if (byTime || window.unit === 'seconds') for (const trace of traces) requireTimes(trace, 'going by time');
}

function accessesIn({ flags, bytes }: LoadedTrace): number {
  return bytes ? countedIn({ flags, length: flags.length }) : flags.length;
}

/** Interleaves the traces: in proportion to their lengths, so that all end together, or by their timestamps. */
export function interleave(
  traces: readonly LoadedTrace[],
  stays: readonly Pick<TenantSpec, 'arrives' | 'leaves'>[],
  byTime: boolean,
  window: Span,
): Schedule {
  checkOrder(traces, byTime, window);
  if (byTime && stays.some((stay) => stay.arrives || (stay.leaves ?? 1) < 1)) {
    throw new InputError('arrives and leaves are shares of a proportional run; they cannot go with --order time');
  }
  const lengths = traces.map((trace) => trace.ids.length);
  checkHeld(sum(lengths));
  checkMemory(2 * sum(lengths));
  const turns = new Uint16Array(sum(lengths));
  const cutter = new WindowCutter(window);
  const requests = new Int32Array(traces.length);
  const starts = Float64Array.from(stays, (stay) => stay.arrives ?? 0);
  const paces = Float64Array.from(stays, (stay, t) => ((stay.leaves ?? 1) - starts[t]) / accessesIn(traces[t]));
  // A delete takes no time of its own.
  const accesses = new Int32Array(traces.length);
  const byClock = (t: number, i: number): number => {
    if (traces[t].flags[i] & STARTS_REQUEST) requests[t]++;
    return traces[t].requestTimes[requests[t] - 1];
  };
  const byShare = (t: number, i: number): number =>
    starts[t] + ((traces[t].flags[i] & DELETE ? accesses[t] : accesses[t]++) + 0.5) * paces[t];
  let step = 0;
  merge(lengths, byTime || window.unit === 'seconds' ? byClock : byShare, (t, i, time) => {
    cutter.before(step, (traces[t].flags[i] & STARTS_REQUEST) !== 0, time, !(traces[t].flags[i] & DELETE));
    turns[step++] = t;
  });
  return {
    turns,
    windowEnds: cutter.finish(step),
    stays: stays.map(({ arrives = 0, leaves = 1 }, t) => [
      arrives > 0 ? turns.indexOf(t) : 0,
      leaves < 1 ? turns.lastIndexOf(t) + 1 : step,
    ]),
  };
}

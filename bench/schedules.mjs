// Orders in which tenants' accesses can come. Each takes the lengths of the traces, and gives whose turn each step is.
import { Random } from '../dist/base/random.js';
import { sum } from '../dist/base/statistics.js';
import { merge } from '../dist/scenario/schedule.js';

const TURNS = 5;
const TIDES = 3;
const SWING = 20;
const BURSTS = 100;
const TIDE_STEPS = 3000;

/** `timeOf(tenant, part)` is when a tenant has done that part of its trace, from 0 to 1. */
function byTime(lengths, timeOf) {
  const turns = new Uint16Array(sum(lengths));
  let step = 0;
  merge(
    lengths,
    (tenant, i) => timeOf(tenant, (i + 0.5) / lengths[tenant]),
    (tenant) => {
      turns[step++] = tenant;
    },
  );
  return turns;
}

/** The inverse of the work done by each time, under a rate that swings. Its answers must be asked for in order. */
function tideClock(phase) {
  const done = [0];
  for (let k = 0; k < TIDE_STEPS; k++)
    done.push(done[k] + SWING ** (Math.sin(2 * Math.PI * ((TIDES * k) / TIDE_STEPS + phase)) / 2));
  let k = 0;
  return (part) => {
    const work = part * done[TIDE_STEPS];
    while (done[k + 1] < work) k++;
    return k + (work - done[k]) / (done[k + 1] - done[k]);
  };
}

export const SCHEDULES = {
  /** All keep their pace, and end together. */
  steady: (lengths) => byTime(lengths, (_, part) => part),
  /** Each runs alone, five times over. */
  turns: (lengths) => byTime(lengths, (tenant, part) => Math.floor(TURNS * part) * lengths.length + tenant),
  /** Rates swing twentyfold, three times, out of phase. */
  tide(lengths) {
    const clocks = lengths.map((_, tenant) => tideClock(tenant / lengths.length));
    return byTime(lengths, (tenant, part) => clocks[tenant](part));
  },
  /** A hundredth of a trace at once, at random times. */
  bursts(lengths) {
    const random = new Random(1);
    const times = lengths.map(() => Float64Array.from({ length: BURSTS }, () => random.next()).sort());
    return byTime(lengths, (tenant, part) => times[tenant][Math.floor(BURSTS * part)]);
  },
};

import { meanLatency } from '../allocate/objectives.js';
import type { Decision, Scheme } from '../allocate/scheme.js';
import { Loop } from '../loop/loop.js';
import { allocateOnce } from './allocate.js';
import { Partitions, sharedPorts } from './caches.js';
import { Lane, runSteps, Tally } from './runner.js';
import type { Setup } from './setup.js';

/** One window of a run. Each list has an entry for every tenant. */
export interface WindowRecord {
  /** As the window ended. Under `shared`, there are none. */
  readonly sizes?: number[];
  readonly readOnly: boolean[];
  readonly tallies: Tally[];
  /** Why the decision at its end fell short. */
  readonly shortfall?: string;
}

/**
 * Replays the workload through real caches under one scheme. `equal` is the equal split's run, whose latency in a
 * window is shown to the loop once that window is over.
 */
export async function runScheme(
  setup: Setup,
  scheme: Scheme,
  equal?: readonly WindowRecord[],
): Promise<WindowRecord[]> {
  const { tenants, settings } = setup;
  const { turns, windowEnds, stays } = setup.schedule();
  const partitions = scheme.mode === 'shared' ? undefined : new Partitions(tenants);
  const ports = partitions?.ports ?? sharedPorts(tenants, settings.capacity);
  const lanes = tenants.map((tenant, i) => new Lane(tenant, ports[i]));
  const loop = (scheme.mode ?? 'loop') === 'loop' ? await Loop.start(scheme, settings) : undefined;
  const quiet = { ...setup, settings: { ...settings, onNotice: undefined } };
  const fixed = scheme.mode === 'hindsight' ? (await allocateOnce(quiet, scheme)).allocations : undefined;

  function resize(): void {
    for (const [i, lane] of lanes.entries()) {
      const watch = loop?.watches.get(lane.tenant.name);
      lane.watch = scheme.method ? watch : undefined;
      lane.size = loop ? (watch?.size ?? 0) : (fixed?.[i].size ?? settings.capacity);
    }
    partitions?.resize(lanes.map((lane) => lane.size));
  }

  function decide(window: number, running: Loop): Decision {
    const latencyOf = ({ readHits, accesses }: Tally): number => meanLatency(readHits, accesses, settings.latencies);
    for (const [i, { tenant, tally, size }] of lanes.entries()) {
      const watch = running.watches.get(tenant.name);
      if (!watch || !equal || tally.accesses === 0) continue;
      watch.measured = { size, latency: latencyOf(tally), equalLatency: latencyOf(equal[window].tallies[i]) };
    }
    const decision = running.decide();
    const readOnly = new Set(decision.demands.filter((_, i) => decision.readOnly?.[i]).map((demand) => demand.name));
    for (const lane of lanes) lane.readOnly = readOnly.has(lane.tenant.name);
    return decision;
  }

  const records: WindowRecord[] = [];
  const stops = [...new Set([...windowEnds, ...stays.flat()])].sort((a, b) => a - b);
  let step = 0;
  for (const stop of stops) {
    runSteps(lanes, turns, step, stop);
    step = stop;
    const isOver = step === turns.length;
    if (step === windowEnds[records.length]) {
      const sizes = partitions && lanes.map((lane) => lane.size);
      const record = { sizes, readOnly: lanes.map((lane) => lane.readOnly), tallies: lanes.map((lane) => lane.tally) };
      records.push({ ...record, shortfall: loop && !isOver ? decide(records.length, loop).shortfall : undefined });
      for (const lane of lanes) lane.tally = new Tally();
    }
    if (isOver) break;
    for (const tenant of tenants.filter((_, i) => stays[i][1] === step)) loop?.remove(tenant.name);
    const arriving = tenants.filter((_, i) => stays[i][0] === step);
    if (arriving.length > 0) loop?.add(arriving);
    resize();
  }
  return records;
}

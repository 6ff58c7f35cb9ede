import { objectiveOf } from '../allocate/objectives.js';
import type { Decision, Latencies, Scheme } from '../allocate/scheme.js';
import { Loop } from '../loop/loop.js';
import { Pool } from '../loop/pool/pool.js';
import { DENSITY, type Share } from '../loop/pool/share.js';
import { saltOf } from '../trace/keys/key.js';
import { allocateOnce } from './allocate.js';
import { Partitions, type Port, pooledPort, sharedPorts } from './caches.js';
import { Lane, latencyOf, runSteps, Tally } from './runner.js';
import type { Setup } from './setup.js';

/** One window of a run. Each list has an entry for every tenant. */
export interface WindowRecord {
  /** As the window ended. Under `shared`, there are none. */
  readonly sizes?: number[];
  readonly readOnly: boolean[];
  readonly tallies: Tally[];
  /** Why the decision at its end fell short. */
  readonly shortfall?: Pick<Decision, 'shortfall' | 'isFallback'>;
}

/** The caches of a run, under one kind of scheme. */
interface Caches {
  /** Tenants leave, and others come. */
  change(leaving: readonly number[], arriving: readonly number[]): void;
  /** Gives each lane its port, its watch and its size. */
  connect(lanes: readonly Lane[]): void;
  /** For a scheme that decides as each window ends. */
  readonly loop?: Loop;
}

async function walled(setup: Setup, scheme: Scheme): Promise<Caches> {
  const { tenants, settings } = setup;
  const partitions = new Partitions(tenants);
  const loop = scheme.mode === 'hindsight' ? undefined : await Loop.start(scheme, settings);
  const fixed = loop
    ? []
    : (await allocateOnce({ ...setup, settings: { ...settings, onNotice: undefined } }, scheme)).allocations;
  return {
    loop,
    change(leaving, arriving) {
      for (const i of leaving) loop?.remove(tenants[i].name);
      if (arriving.length > 0) loop?.add(arriving.map((i) => tenants[i]));
    },
    connect(lanes) {
      for (const [i, lane] of lanes.entries()) {
        const watch = loop?.watches.get(lane.tenant.name);
        lane.port = partitions.ports[i];
        lane.watch = (scheme.method ?? scheme.monitor) ? watch : undefined;
        lane.size = loop ? (watch?.size ?? 0) : fixed[i].size;
      }
      partitions.resize(lanes.map((lane) => lane.size));
    },
  };
}

function pooled({ tenants, settings }: Setup, scheme: Scheme): Caches {
  objectiveOf(settings);
  const pool = new Pool(settings);
  const present = new Map<number, { share: Share; port: Port }>();
  return {
    change(leaving, arriving) {
      for (const i of leaving) {
        pool.remove(present.get(i)?.share as Share);
        present.delete(i);
      }
      for (const i of arriving) {
        const share = pool.add(scheme.evictsByDensity ? { ...tenants[i], policy: DENSITY } : tenants[i]);
        present.set(i, { share, port: pooledPort(share, tenants[i].stream, saltOf(settings.seed ?? 0)) });
      }
    },
    connect(lanes) {
      const claims = pool.claims();
      for (const [i, lane] of lanes.entries()) {
        const tenant = present.get(i);
        if (tenant) lane.port = tenant.port;
        lane.size = tenant ? (claims.get(tenant.share) as number) : 0;
        lane.reach = tenant && pool.reachOf(tenant.share);
      }
    },
  };
}

function unpartitioned({ tenants, settings }: Setup, tracksDirt: boolean): Caches {
  const ports = sharedPorts(tenants, settings.capacity, tracksDirt);
  return {
    change: () => undefined,
    connect(lanes) {
      for (const [i, lane] of lanes.entries()) [lane.port, lane.size] = [ports[i], settings.capacity];
    },
  };
}

function decide(
  loop: Loop,
  lanes: readonly Lane[],

  latencies: Latencies,
): Decision {
  for (const { tenant, tally, size } of lanes) {
    const watch = loop.watches.get(tenant.name);
    if (watch && tally.accesses > 0) {
      watch.measured = { size, latency: latencyOf([tally], latencies) };
    }
  }
  const decision = loop.decide();
  const readOnly = new Set(decision.demands.filter((_, i) => decision.readOnly?.[i]).map((demand) => demand.name));
  for (const lane of lanes) lane.readOnly = readOnly.has(lane.tenant.name);
  return decision;
}

/** Replays the workload through real caches under one scheme. With `tracksDirt`, write-backs are counted. */
export async function runScheme(setup: Setup, scheme: Scheme, tracksDirt: boolean): Promise<WindowRecord[]> {
  const { turns, windowEnds, stays } = setup.schedule();
  const caches =
    scheme.mode === 'shared'
      ? unpartitioned(setup, tracksDirt)
      : await (scheme.mode === 'pool' ? pooled : walled)(setup, scheme);
  const lanes = setup.tenants.map((tenant) => new Lane(tenant, tracksDirt));
  const records: WindowRecord[] = [];
  const stops = [...new Set([...windowEnds, ...stays.flat()])].sort((a, b) => a - b);
  let step = 0;
  for (const stop of stops) {
    runSteps(lanes, turns, step, stop);
    step = stop;
    const isOver = step === turns.length;
    if (step === windowEnds[records.length]) {
      caches.connect(lanes);
      const sizes = scheme.mode === 'shared' ? undefined : lanes.map((lane) => lane.size);
      const record = { sizes, readOnly: lanes.map((lane) => lane.readOnly), tallies: lanes.map((lane) => lane.tally) };
      const { shortfall, isFallback } =
        caches.loop && !isOver ? decide(caches.loop, lanes, setup.settings.latencies) : ({} as Decision);
      records.push({ ...record, shortfall: shortfall ? { shortfall, isFallback } : undefined });
      for (const lane of lanes) lane.tally = new Tally();
    }
    if (isOver) break;
    const [leaving, arriving] = [1, 0].map((end) => [...stays.keys()].filter((i) => stays[i][end] === step));
    caches.change(leaving, arriving);
    caches.connect(lanes);
  }
  return records;
}

import { clamp, sum } from '../../base/statistics.js';
import { equalSplit } from '../bounds.js';
import { latency, optimise } from '../objectives.js';
import type { Scheme, SchemeSettings } from '../scheme.js';
import type { Demand } from '../tenant.js';
import type { WriteUse } from '../write-use.js';

const LEAST_BLOCKS = 1000;
const READ_ONLY_FROM = 0.5;

/** Each tenant gets the size that its largest distance asks for. If those do not fit, latency decides within them. */
function sizesByDistance(
  demands: readonly Demand[],
  settings: SchemeSettings,
  sizeOf: (use: WriteUse) => number,
): number[] {
  const least = equalSplit(
    settings.capacity,
    demands.map(({ min, max }) => ({ min, max: clamp(LEAST_BLOCKS, min, max) })),
  );
  const bounded = demands.map((demand, i) => ({
    ...demand,
    min: least[i],
    max: clamp(sizeOf(demand.writeUse as WriteUse), least[i], demand.max),
  }));
  const asked = bounded.map((demand) => demand.max);
  return sum(asked) <= settings.capacity ? asked : optimise(latency(settings.latencies), bounded, settings);
}

const turnsReadOnly = (use: WriteUse): boolean => use.rewriteShare >= READ_ONLY_FROM;

export const eci: Scheme = {
  name: 'eci',
  description: 'ECI-Cache: useful reuse distance, least latency, write-back or read-only for each tenant',
  method: 'exact',
  countsReadsOnly: true,
  watchesWrites: true,
  turnsReadOnly,
  planner: (settings) => (demands, steady) => ({
    sizes: steady(sizesByDistance(demands, settings, (use) => use.usefulSize)),
    readOnly: demands.map((demand) => turnsReadOnly(demand.writeUse as WriteUse)),
  }),
};

/** It is blind to the type of a request, so its curve too counts writes as hits. */
export const centaur: Scheme = {
  name: 'centaur',
  description: "ECI-Cache's baseline: plain reuse distance, always write-back",
  method: 'exact',
  watchesWrites: true,
  planner: (settings) => (demands, steady) => ({
    sizes: steady(sizesByDistance(demands, settings, (use) => use.plainSize)),
  }),
};

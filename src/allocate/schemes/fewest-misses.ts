import { fewestMisses } from '../objectives.js';
import type { Scheme } from '../scheme.js';

// These share an objective and a solver, and differ in where their curves come from.

export const lpca: Scheme = {
  name: 'lpca',
  description: 'learned curves, fewest misses; over flat tenants or the file-system hierarchy',
  method: 'learned',
  planner: fewestMisses,
};

/** A running pool needs neither the method nor the planner. They give `lpca allocate` a fixed split in its place. */
export const pool: Scheme = {
  name: 'pool',
  description: 'no walls: the tenant that loses least by it evicts',
  method: 'shards',
  mode: 'pool',
  planner: fewestMisses,
};

export const poolDensity: Scheme = {
  ...pool,
  name: 'pool-density',
  description: "the pool, which also chooses each tenant's victim by hit density",
  evictsByDensity: true,
};

export const osca: Scheme = {
  name: 'osca',
  description: 'RAR-CM curves, most hit traffic',
  method: 'rarcm',
  planner: fewestMisses,
};

export const shards: Scheme = {
  name: 'shards',
  description: 'baseline: the loop on SHARDS curves',
  method: 'shards',
  isBaseline: true,
  planner: fewestMisses,
};

export const ideal: Scheme = {
  name: 'ideal',
  description: 'baseline: the loop on exact curves',
  method: 'exact',
  isBaseline: true,
  planner: fewestMisses,
};

export const bestStatic: Scheme = {
  name: 'best-static',
  description: 'baseline: the best fixed split, in hindsight',
  method: 'exact',
  isBaseline: true,
  mode: 'hindsight',
  planner: fewestMisses,
};

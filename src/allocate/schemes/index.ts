import { findNamed } from '../../base/errors.js';
import type { Scheme } from '../scheme.js';
import { centaur, eci } from './eci.js';
import { equal, shared } from './equal.js';
import { bestStatic, ideal, lpca, osca, pool, poolDensity, shards } from './fewest-misses.js';
import { slo, sloPaper } from './slo.js';

export const SCHEMES: readonly Scheme[] = [
  lpca,
  pool,
  poolDensity,
  osca,
  eci,
  centaur,
  slo,
  sloPaper,
  equal,
  shared,
  shards,
  ideal,
  bestStatic,
];

/** Reads `osca` or `osca:aet`. Without a method of its own, any scheme but a baseline takes `method`, if given. */
export function parseScheme(text: string, method?: string): Scheme {
  const [name, own] = text.split(':');
  const scheme = findNamed('scheme', SCHEMES, name);
  return {
    ...scheme,
    name: text.toLowerCase(),
    method: own ?? (scheme.isBaseline ? undefined : method) ?? scheme.method,
  };
}

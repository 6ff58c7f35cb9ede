import { clamp, sum } from '../../base/statistics.js';
import { equalSplit } from '../bounds.js';
import { equalPlacement } from '../placement.js';
import type { Scheme, SchemeSettings } from '../scheme.js';
import type { Tenant } from '../tenant.js';

/** The split that every scheme starts from, and is measured against. */
export function equalSizes(
  tenants: readonly Tenant[],
  { capacity, servers }: Pick<SchemeSettings, 'capacity' | 'servers'>,
): number[] {
  if (!servers || tenants.every((tenant) => !tenant.servers)) return equalSplit(capacity, tenants);
  const shares = equalPlacement(tenants, servers).map(sum);
  // Where minimums take more than their share, the others give way equally.
  return equalSplit(
    capacity,
    tenants.map(({ min, max }, i) => ({ min, max: clamp(shares[i], min, max) })),
  );
}

export const equal: Scheme = {
  name: 'equal',
  description: 'baseline: an equal split',
  isBaseline: true,
  knowsServers: true,
  planner: (settings) => (demands) => ({ sizes: equalSizes(demands, settings) }),
};

export const shared: Scheme = {
  ...equal,
  name: 'shared',
  description: 'baseline: one cache, not partitioned',
  mode: 'shared',
};

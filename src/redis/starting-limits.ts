import { equalSplit } from '../allocate/bounds.js';
import { InputError } from '../base/errors.js';
import { clamp, sum } from '../base/statistics.js';
import { formatBytes } from '../trace/units.js';
import type { Managed } from './managed.js';

/**
 * Limits that fit the budget are kept. Otherwise unused memory goes first, and then the same share of each one's keys.
 * If the limits are to be applied, an instance that is held keeps its own.
 */
export function startingLimits(managed: readonly Managed[], budget: number, applies: boolean): number[] {
  const limits = managed.map(({ limit }) => limit);
  if (sum(limits) <= budget) return limits;
  const isKept = managed.map(({ hasStrangers }) => applies && hasStrangers);
  const least = (part: 'least' | 'floor'): number[] =>
    managed.map((each, i) => (isKept[i] ? limits[i] : Math.ceil(Math.min(limits[i], each.needs()[part]))));
  const floors = [least('floor'), least('least')].find((each) => sum(each) <= budget);
  if (!floors) {
    const kept = managed.find((_, i) => isKept[i]);
    if (kept) throw new InputError(`${kept.heldFor}; without that its maxmemory cannot be brought within the budget`);
    const listed = managed.map(({ group }, i) => `${group.name} ${formatBytes(least('least')[i])}`).join(', ');
    throw new InputError(
      `the instances need more than the budget for what they cannot evict (${listed}); raise --budget`,
    );
  }
  const inUse = managed.map(({ group }, i) => Math.ceil(clamp(group.report.used, floors[i], limits[i])));
  if (sum(inUse) <= budget)
    return equalSplit(
      budget,
      inUse.map((min, i) => ({ min, max: Math.min(budget, limits[i]) })),
    );
  const share = (budget - sum(floors)) / (sum(inUse) - sum(floors));
  return inUse.map((bytes, i) => floors[i] + Math.floor(share * (bytes - floors[i])));
}

/** What an instance's starting limit costs it, if anything. */
export function startingWarnings(managed: Managed, applies: boolean): string[] {
  const { group, meant, limit } = managed;
  const { used, overhead } = group.report;
  const { floor } = managed.needs();
  const start = `${group.name}: to fit the budget, its maxmemory ${applies ? 'is' : 'would be'} cut to ${formatBytes(meant)}`;
  const costs = [
    meant < used && `evicts ${Math.ceil((100 * (used - meant)) / (used - overhead))}% of its data at once`,
    meant < floor && `is below its floor of ${formatBytes(floor)}`,
  ].filter((cost) => cost !== false);
  return meant < limit && costs.length > 0
    ? [`${start}, which ${costs.join(', and ')}; a larger --budget avoids that`]
    : [];
}

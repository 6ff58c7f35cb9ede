import { InputError } from '../base/errors.js';
import { clamp, sum } from '../base/statistics.js';

/** The least and most that a cache may get. */
export interface Bounds {
  readonly min: number;
  readonly max: number;
}

export function checkBounds(capacity: number, tenants: readonly (Bounds & { name: string })[]): void {
  const crossed = tenants.find(({ min, max }) => min > max);
  if (crossed)
    throw new InputError(`${crossed.name} has a minimum of ${crossed.min}, above its maximum of ${crossed.max}`);
  const total = sum(tenants.map((tenant) => tenant.min));
  if (total <= capacity) return;
  const listed = tenants.filter(({ min }) => min > 0).map(({ name, min }) => `${name} ${min}`);
  throw new InputError(
    `the minimum sizes (${listed.join(', ')}) add up to ${total}, above the capacity of ${capacity}; lower them or raise it`,
  );
}

/** Whole sizes that are as equal as their bounds allow. The minimums must fit. */
export function equalSplit(capacity: number, bounds: readonly Bounds[]): number[] {
  const at = (level: number): number[] => bounds.map(({ min, max }) => clamp(level, min, max));
  function totalAt(level: number): number {
    let total = 0;
    for (const { min, max } of bounds) total += clamp(level, min, max);
    return total;
  }
  let level = 0;
  for (let step = 2 ** Math.ceil(Math.log2(capacity + 1)); step >= 1; step /= 2) {
    if (level + step <= capacity && totalAt(level + step) <= capacity) level += step;
  }
  const sizes = at(level);
  let left = capacity - sum(sizes);
  return sizes.map((size, i) => (size === level && size < bounds[i].max && left-- > 0 ? size + 1 : size));
}

/** Goes from `current` towards `target`, with at most `most` blocks changing hands. Both must be within bounds. */
export function limitMove(current: readonly number[], target: readonly number[], most: number): number[] {
  const gains = sum(target.map((size, i) => Math.max(0, size - current[i])));
  const losses = sum(target.map((size, i) => Math.max(0, current[i] - size)));
  if (Math.max(gains, losses) <= most) return [...target];
  const share = most / Math.max(gains, losses);
  const sizes = target.map((size, i) => current[i] + Math.trunc(share * (size - current[i])));
  // Rounding may have cut the losses by more than the gains.
  let excess = sum(sizes) - Math.max(sum(current), sum(target));
  return sizes.map((size, i) => {
    const cut = clamp(size - current[i], 0, Math.max(0, excess));
    excess -= cut;
    return size - cut;
  });
}

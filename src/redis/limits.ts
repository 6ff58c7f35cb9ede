import { sum } from '../base/statistics.js';

export interface Limited {
  /** The most that its limit can be now. */
  readonly limit: number;
  setLimit(bytes: number): Promise<void>;
}

/**
 * Moves the limits to their targets, so that at no instant do they add up to more than the budget, wherever this is
 * cut off. Every shrink is confirmed before any growth, and a growth takes only what is free at that moment.
 * An instance with no target keeps its limit. Returns the changes that failed.
 */
export async function moveLimits<T extends Limited>(
  instances: readonly T[],
  targets: readonly (number | undefined)[],
  { budget, floor }: { budget: number; floor: number },
): Promise<{ instance: T; error: unknown }[]> {
  const failures: { instance: T; error: unknown }[] = [];
  const set = (instance: T, bytes: number): Promise<unknown> =>
    instance.setLimit(bytes).catch((error: unknown) => failures.push({ instance, error }));
  for (const [i, instance] of instances.entries()) {
    const target = targets[i];
    if (target !== undefined && target < instance.limit) await set(instance, target);
  }
  for (const [i, instance] of instances.entries()) {
    const free = budget - sum(instances.map((each) => each.limit));
    const bytes = Math.min(targets[i] ?? 0, instance.limit + free);
    if (bytes > instance.limit && bytes >= floor) await set(instance, bytes);
  }
  return failures;
}

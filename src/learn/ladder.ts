import { clamp } from '../base/statistics.js';
import type { Miniature } from '../curve/probe/miniature.js';

/** Two sizes of a miniature, and how far a size of the whole trace lies from the first to the second. */
export type Bracket = readonly [below: number, above: number, position: number];

/** The rungs on either side of a size. Neighbouring sizes share them, and so their replays. `rungs` must rise. */
export function bracketOf(miniature: Miniature, rungs: readonly number[], size: number): Bracket {
  let above = Math.min(1, rungs.length - 1);
  while (above < rungs.length - 1 && miniature.restored(rungs[above]) < size) above++;
  const below = Math.max(0, above - 1);
  const [low, high] = [miniature.restored(rungs[below]), miniature.restored(rungs[above])];
  return [rungs[below], rungs[above], clamp((size - low) / (high - low || 1), 0, 1)];
}

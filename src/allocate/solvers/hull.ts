import { IndexedHeap } from '../../base/heap.js';
import { clamp, sum } from '../../base/statistics.js';
import { interpolate } from '../../curve/curve.js';
import type { Choices, FreeSolver } from '../solver.js';

/** A plan that is surely within this share of the least cost is not repaired. */
const TOLERANCE = 2e-4;
/** The repair's bounds: the caches that it reconsiders, and the pairs of a partial plan and a choice that it tries. */
const MOST_CORE = 48;
const MOST_STATES = 2048;
const MOST_STEPS = 3e5;

/** The choices on the lower convex hull, as far as it falls. */
function hullOf({ sizes, costs }: Choices): number[] {
  const corners = [0];
  for (let k = 1; k < sizes.length; k++) {
    if (!(costs[k] < costs[corners[corners.length - 1]])) continue;
    for (; corners.length > 1; corners.pop()) {
      const a = corners[corners.length - 2];
      const b = corners[corners.length - 1];
      if ((costs[b] - costs[a]) * (sizes[k] - sizes[a]) < (costs[k] - costs[a]) * (sizes[b] - sizes[a])) break;
    }
    corners.push(k);
  }
  return corners;
}

interface Greedy {
  /** Each cache's choice when the first stretch of a hull did not fit, and what a block was then worth. */
  readonly chosen: number[];
  readonly price: number;
  /** The blocks that were then left, and the cache that wanted more. */
  readonly left: number;
  readonly next: number;
}

/** Hands out the hulls' stretches, the steepest first. */
function greedy(capacity: number, caches: readonly Choices[]): Greedy {
  const hulls = caches.map(hullOf);
  const taken = new Int32Array(caches.length);
  const steepest = new IndexedHeap();
  function offer(i: number): void {
    const { sizes, costs } = caches[i];
    const from = hulls[i][taken[i]];
    const to = hulls[i][taken[i] + 1];
    if (to === undefined) steepest.delete(i);
    else steepest.set(i, (costs[to] - costs[from]) / (sizes[to] - sizes[from]));
  }
  let left = capacity - sum(caches.map(({ sizes }) => sizes[0]));
  for (let i = 0; i < caches.length; i++) offer(i);
  while (steepest.length > 0) {
    const i = steepest.top;
    const more = caches[i].sizes[hulls[i][taken[i] + 1]] - caches[i].sizes[hulls[i][taken[i]]];
    if (more > left) break;
    left -= more;
    taken[i]++;
    offer(i);
  }
  const chosen = hulls.map((corners, i) => corners[taken[i]]);
  return steepest.length > 0
    ? { chosen, price: -steepest.topKey, left, next: steepest.top }
    : { chosen, price: 0, left, next: -1 };
}

/** Another choice for a cache: the blocks that it adds, and what it loses when blocks are charged at the price. */
interface Change {
  readonly blocks: number;
  readonly loss: number;
}

/** A partial plan: its changes added up, the last of them, and the plan before that. */
interface State extends Change {
  readonly change?: Change;
  readonly before?: State;
}

/** Only a choice that loses less than the best plan so far can be part of a better one. */
function changesOf({ sizes, costs }: Choices, chosen: number, price: number, bound: number): Change[] {
  const changes: Change[] = [];
  for (let k = 0; k < sizes.length; k++) {
    const blocks = sizes[k] - sizes[chosen];
    const loss = costs[k] - costs[chosen] + price * blocks;
    if (k !== chosen && loss < bound) changes.push({ blocks, loss });
  }
  return changes;
}

/** Dynamic programming over the changes. Of the plans that add about as many blocks, the one that loses least stays. */
function withChanges(states: readonly State[], changes: readonly Change[], bound: number, most: number): State[] {
  const least = states[0].blocks + Math.min(0, changes[0].blocks);
  const span = states[states.length - 1].blocks + Math.max(0, changes[changes.length - 1].blocks) - least;
  const width = Math.ceil((span + 1) / most);
  const best = new Array<State | undefined>(Math.floor(span / width) + 1);
  for (const before of states) {
    for (let k = -1; k < changes.length; k++) {
      const change = changes[k];
      const blocks = before.blocks + (change?.blocks ?? 0);
      const loss = before.loss + (change?.loss ?? 0);
      const at = Math.floor((blocks - least) / width);
      if (loss < bound && loss < (best[at]?.loss ?? bound)) best[at] = { blocks, loss, change, before };
    }
  }
  return best.filter((state) => state !== undefined);
}

/**
 * Convex hulls and a greedy pass, which is optimal but for the one stretch that does not fit. Where that stretch is a
 * cliff, a repair tries the choices that are nearly as good at the same price. The time is close to linear.
 */
export const hull: FreeSolver = {
  name: 'hull',
  description: 'convex hulls, with a repair around cliffs; for any number of tenants',
  choose(capacity, caches) {
    const { chosen, price, left, next } = greedy(capacity, caches);
    const sizes = caches.map((cache, i) => cache.sizes[chosen[i]]);
    if (next < 0) return sizes;
    const cost = sum(caches.map((cache, i) => cache.costs[chosen[i]])) - price * left;

    /** The plan's loss once the blocks that it leaves, or overspends, have gone to the one cache that suits them best. */
    function finished(plan: readonly number[], among: Iterable<number>): { loss: number; sizes: number[] } {
      const spare = capacity - sum(plan);
      let best = { gain: spare < 0 ? Number.NEGATIVE_INFINITY : 0, cache: -1 };
      for (const i of among) {
        const { sizes: own, costs } = caches[i];
        if (plan[i] + spare < own[0] || plan[i] + spare > own[own.length - 1]) continue;
        const gain = interpolate(own, costs, plan[i]) - interpolate(own, costs, plan[i] + spare);
        if (gain > best.gain) best = { gain, cache: i };
      }
      const total = sum(plan.map((size, i) => interpolate(caches[i].sizes, caches[i].costs, size)));
      return { loss: total - best.gain - cost, sizes: plan.map((size, i) => (i === best.cache ? size + spare : size)) };
    }

    const first = finished(sizes, caches.keys());
    if (first.loss <= TOLERANCE * cost) return first.sizes;
    const core = caches
      .map((cache, i) => {
        const changes = changesOf(cache, chosen[i], price, first.loss);
        return {
          i,
          changes,
          ease: changes.reduce(
            (least, { loss, blocks }) => Math.min(least, loss / Math.abs(blocks)),
            Number.POSITIVE_INFINITY,
          ),
        };
      })
      .filter(({ changes }) => changes.length > 0)
      .sort((a, b) => a.ease - b.ease)
      .slice(0, MOST_CORE);
    const most = clamp(Math.floor(MOST_STEPS / sum(core.map(({ changes }) => changes.length))), 128, MOST_STATES);
    let states: State[] = [{ blocks: 0, loss: 0 }];
    for (const { changes } of core) states = withChanges(states, changes, first.loss, most);

    const lossOf = ({ blocks, loss }: State): number => loss + price * Math.abs(left - blocks);
    const fitting = states.filter(({ blocks }) => blocks <= left).sort((a, b) => lossOf(a) - lossOf(b));
    const nearest = states.toSorted((a, b) => lossOf(a) - lossOf(b)).slice(0, 8);
    let best = first;
    for (const last of new Set([...fitting.slice(0, 8), ...nearest])) {
      const plan = [...sizes];
      for (let state = last, k = core.length - 1; state.before; state = state.before, k--)
        plan[core[k].i] += state.change?.blocks ?? 0;
      const repaired = finished(
        plan,
        core.map(({ i }) => i),
      );
      if (repaired.loss < best.loss) best = repaired;
    }
    return best.sizes;
  },
};

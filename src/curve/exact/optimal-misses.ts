import { PositionSet } from '../../base/position-set.js';
import { reportWork } from '../../base/progress.js';
import { nextAccesses, weightOf } from '../../trace/recorded.js';
import { type MissCount, ofBlocks, type Recording } from './recording.js';

/**
 * The gaps between two uses of a block whose fate is still open, as their starts and ends in order of time.
 * An event is twice the gap's number, in order of their ends, plus 1 for an end.
 */
interface Gaps {
  readonly events: Int32Array;
  /** Before each event, since the last: the most blocks that are held whatever becomes of these gaps. */
  readonly loads: Int32Array;
  /** For each gap, the misses that holding its block saves. */
  readonly savings: Uint8Array;
}

function gapsOf({ accesses, footprint }: Recording): Gaps {
  const next = nextAccesses(accesses, footprint);
  const numbers = new Int32Array(accesses.length);
  for (let i = 0; i < next.length; i++) if (next[i] >= 0) numbers[next[i]] = 1;
  let count = 0;
  for (let i = 0; i < next.length; i++) if (numbers[i] > 0) numbers[i] = ++count;
  const gaps = emptyGaps(count);
  for (let i = 0, at = 0; i < next.length; i++) {
    if (numbers[i] > 0) {
      gaps.savings[numbers[i] - 1] = weightOf(accesses[i]);
      gaps.events[at++] = 2 * numbers[i] - 1;
    }
    // The block that is in use needs room too.
    if (at < 2 * count) gaps.loads[at] = 1;
    if (next[i] >= 0) gaps.events[at++] = 2 * numbers[next[i]] - 2;
  }
  return gaps;
}

function emptyGaps(count: number): Gaps {
  return { events: new Int32Array(2 * count), loads: new Int32Array(2 * count), savings: new Uint8Array(count) };
}

/** The gaps through which a cache of this size holds the block: where they are too many, the last to end goes. */
function heldAt(size: number, { events, loads, savings }: Gaps): PositionSet {
  const held = new PositionSet(savings.length);
  for (let i = 0, open = 0; i < events.length; i++) {
    for (; open + loads[i] > size; open--) held.removeGreatest();
    if (events[i] & 1) {
      if (held.has(events[i] >> 1)) open--;
    } else {
      held.add(events[i] >> 1);
      open++;
    }
  }
  return held;
}

/** The gaps that are held, which a smaller cache may drop; and the others, which a larger one may hold besides. */
function split({ events, loads, savings }: Gaps, held: PositionSet): [Gaps, Gaps] {
  const places = new Int32Array(savings.length);
  let [kept, dropped] = [0, 0];
  for (let gap = 0; gap < savings.length; gap++) places[gap] = held.has(gap) ? kept++ : ~dropped++;
  const [smaller, larger] = [emptyGaps(kept), emptyGaps(dropped)];
  for (let gap = 0; gap < savings.length; gap++) {
    if (places[gap] >= 0) smaller.savings[places[gap]] = savings[gap];
    else larger.savings[~places[gap]] = savings[gap];
  }
  let [below, above, open, loadBelow, loadAbove] = [0, 0, 0, 0, 0];
  for (let i = 0; i < events.length; i++) {
    const place = places[events[i] >> 1];
    const isEnd = events[i] & 1;
    loadBelow = Math.max(loadBelow, loads[i]);
    loadAbove = Math.max(loadAbove, loads[i] + open);
    if (place >= 0) {
      smaller.events[below] = 2 * place + isEnd;
      smaller.loads[below++] = loadBelow;
      loadBelow = 0;
      open += 1 - 2 * isEnd;
    } else {
      larger.events[above] = 2 * ~place + isEnd;
      larger.loads[above++] = loadAbove;
      loadAbove = 0;
    }
  }
  return [smaller, larger];
}

/**
 * The misses of Belady's optimum at many sizes above 0; its plain twin is src/cache/policies/belady.ts. What hits at
 * one size hits at every larger one. So the middle size settles each gap for half of the others, and a hundred sizes
 * take seven passes.
 */
export function optimalMisses(recording: Recording, sizes: readonly number[]): MissCount[] {
  const found = new Map<number, number>();
  const all = [...new Set(sizes)].sort((a, b) => a - b);
  reportWork('replaying belady', 0, all.length);
  function settle(gaps: Gaps, ascending: readonly number[], mostMisses: number): void {
    if (ascending.length === 0) return;
    const middle = ascending.length >> 1;
    const [smaller, larger] = split(gaps, heldAt(ascending[middle], gaps));
    let misses = mostMisses;
    for (let gap = 0; gap < smaller.savings.length; gap++) misses -= smaller.savings[gap];
    found.set(ascending[middle], misses);
    reportWork('replaying belady', found.size, all.length);
    settle(smaller, ascending.slice(0, middle), mostMisses);
    settle(larger, ascending.slice(middle + 1), misses);
  }
  settle(gapsOf(recording), all, recording.counted[0]);
  return sizes.map((size) => ofBlocks(found.get(size) as number));
}

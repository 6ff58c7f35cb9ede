import { sum } from '../../base/statistics.js';

const BINS_TO_A_DOUBLING = 128;
/** An edge counts as seen if so many more misses than hits lie beyond it. */
const LEAST_MISSES = 12;

interface Run {
  reads: number;
  held: number;
  /** Where it ends. */
  distance: number;
}

/**
 * The chance that the cache still holds a key, by its stack distance. For one LRU list it drops from 1 to 0 at the size
 * of the cache. Runs of distances are pooled until the chance never rises (isotonic regression).
 */
export class Edge {
  private readonly runs: Run[] = [];

  /** `heldAt` gives 1 or 0 for each entry that is evidence, and -1 for the others. */
  constructor(distances: Float64Array, heldAt: (entry: number) => number) {
    const [reads, held, farthest] = [0, 1, 2].map(() => new Float64Array(54 * BINS_TO_A_DOUBLING));
    for (let i = 0; i < distances.length; i++) {
      const isHeld = heldAt(i);
      if (isHeld < 0) continue;
      const bin = Math.floor(BINS_TO_A_DOUBLING * Math.log2(Math.max(1, distances[i])));
      reads[bin]++;
      held[bin] += isHeld;
      if (distances[i] > farthest[bin]) farthest[bin] = distances[i];
    }
    const { runs } = this;
    for (let bin = 0; bin < reads.length; bin++) {
      if (reads[bin] === 0) continue;
      const run = { reads: reads[bin], held: held[bin], distance: farthest[bin] };
      for (let last = runs.at(-1); last && last.held * run.reads <= run.held * last.reads; last = runs.at(-1)) {
        run.reads += last.reads;
        run.held += last.held;
        runs.pop();
      }
      runs.push(run);
    }
  }

  /** The distance up to which the chance is at least `chance`; 0 if it never is. */
  until(chance: number): number {
    return this.runs.findLast(({ reads, held }) => held >= chance * reads)?.distance ?? 0;
  }

  /** Whether the log reaches far enough to show the chance falling below `chance`. */
  fallsBelow(chance: number): boolean {
    const beyond = this.runs.filter(({ reads, held }) => held < chance * reads);
    return sum(beyond.map(({ reads, held }) => reads - held / chance)) >= LEAST_MISSES;
  }

  /** How many reads the best single size gets wrong. */
  errors(): number {
    return sum(this.runs.map(({ reads, held }) => Math.min(held, reads - held)));
  }

  /** The cache as a mix of LRU lists: each one's size and weight. What is held at every distance gets a larger one. */
  mix(): { size: number; weight: number }[] {
    const chances = [1, ...this.runs.map(({ reads, held }) => held / reads), 0];
    const sizes = [0, ...this.runs.map(({ distance }, i) => (i < this.runs.length - 1 ? distance : 1.5 * distance))];
    return sizes.map((size, i) => ({ size, weight: chances[i] - chances[i + 1] })).filter(({ weight }) => weight > 0);
  }
}

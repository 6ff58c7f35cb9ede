import { lowerBound } from '../../base/lower-bound.js';
import { grown } from '../../base/memory.js';
import { type Prompts, ROOT, reusableBlocks } from '../../trace/prompts/prompts.js';

/** A Fenwick tree: for each request, the blocks of which it is the latest user. */
class Owned {
  private readonly sums: Int32Array;
  private total = 0;

  constructor(requests: number) {
    this.sums = grown(new Int32Array(0), requests + 1);
  }

  add(request: number, blocks: number): void {
    this.total += blocks;
    for (let at = request + 1; at < this.sums.length; at += at & -at) this.sums[at] += blocks;
  }

  after(request: number): number {
    let blocks = this.total;
    for (let at = request + 1; at > 0; at -= at & -at) blocks -= this.sums[at];
    return blocks;
  }
}

/** The sum of `size − depth` over the depths below a size. */
function excessOver(depths: Int32Array): (size: number) => number {
  const sums = grown(new Float64Array(0), depths.sort().length + 1);
  for (const [i, depth] of depths.entries()) sums[i + 1] = sums[i] + depth;
  return (size) => {
    const below = lowerBound(depths, size);
    return below * size - sums[below];
  };
}

const UNUSED = -1;

/**
 * The blocks that hit in an LRU prefix cache, as a function of its size, from one pass of stack distances.
 *
 * A request leaves its blocks on top of the stack, the first one uppermost. So a parent is always above its children,
 * and the blocks that a cache holds of a prompt are leading ones. Those that one earlier request used last lie
 * together, just below what later requests used, and one distance serves for them all.
 */
export function hitCurve(
  { segments, ends, tokens, blockTokens, footprint }: Prompts,
  first = 0,
): (size: number) => number {
  const { parents, lengths } = segments;
  const owners = new Int32Array(parents.length).fill(UNUSED);
  const owned = new Owned(ends.length);
  // Each stretch of reused blocks: the depth of its first, and that just past its last.
  let [tops, bottoms, stretches] = [new Int32Array(64), new Int32Array(64), 0];
  for (let request = 0; request < ends.length; request++) {
    const blocks = Math.floor(tokens[request] / blockTokens);
    let computed = blocks - reusableBlocks(tokens[request], blockTokens);
    // From the prompt's end, where the oldest are: taking those out changes no distance that is yet to be read.
    for (let segment = ends[request]; segment !== ROOT; computed = 0) {
      const owner = owners[segment];
      let length = 0;
      for (; segment !== ROOT && owners[segment] === owner; segment = parents[segment]) {
        owners[segment] = request;
        length += lengths[segment];
      }
      if (owner === UNUSED) continue;
      owned.add(owner, -length);
      if (request < first) continue;
      tops = grown(tops, stretches + 1);
      bottoms = grown(bottoms, stretches + 1);
      tops[stretches] = owned.after(owner);
      bottoms[stretches] = tops[stretches++] + length - computed;
    }
    owned.add(request, blocks);
  }
  const [pastTops, pastBottoms] = [tops, bottoms].map((depths) => excessOver(depths.subarray(0, stretches)));
  return (size) => pastTops(Math.min(size, footprint)) - pastBottoms(Math.min(size, footprint));
}

import { mix32 } from '../../base/random.js';
import { type Prompts, ROOT, reusableBlocks } from '../../trace/prompts/prompts.js';
import type { Tier } from '../tiers/tier.js';
import { Holdings, NO_ENTRY } from './holdings.js';

export const PREFIX_ROUTES = ['round-robin', 'hash', 'affinity'] as const;

export interface PrefixRouting {
  readonly nodes: number;
  readonly route: (typeof PREFIX_ROUTES)[number];
}

export type PrefixTier = Pick<Tier, 'size' | 'flow' | 'admit' | 'shared'>;

/** In blocks, over all nodes. */
export interface Tally {
  hits: number;
  written: number;
  /** Whether it ever had to evict. */
  isFilled: boolean;
}

export interface Replayed {
  readonly tiers: readonly Tally[];
  /** The share of the requests that went to the node with the most. */
  readonly busiest: number;
  /** The most blocks that the last tier was written in one minute of the trace. */
  readonly peakWritten: number;
}

/** Tiers on their nodes. List `level × nodes + node` is a tier's cache; its history of offers comes after all those. */
class Cluster {
  readonly tallies: Tally[];
  private readonly holdings: Holdings;
  private readonly histories: number;
  /** For the request in hand: its segments from the last to the first, and the cache of each of its tiers. */
  private readonly path: number[] = [];
  private readonly caches: number[];
  /** For each node, the leading blocks of that request that it holds. */
  private readonly runs: Int32Array;
  private turn = 0;

  constructor(
    private readonly prompts: Prompts,
    private readonly tiers: readonly PrefixTier[],
    private readonly routing: PrefixRouting,
  ) {
    this.tallies = tiers.map(() => ({ hits: 0, written: 0, isFilled: false }));
    this.histories = tiers.length * routing.nodes;
    this.holdings = new Holdings(prompts.segments, 2 * this.histories);
    this.caches = tiers.map(() => 0);
    this.runs = new Int32Array(routing.nodes);
  }

  /** Returns the node that served it. */
  serve(request: number): number {
    const { prompts, holdings, tiers, path, caches } = this;
    const [end, tokens] = [prompts.ends[request], prompts.tokens[request]];
    path.length = 0;
    for (let segment = end; segment !== ROOT; segment = holdings.parents[segment]) path.push(segment);
    const node = this.nodeFor(end, Math.floor(tokens / prompts.blockTokens));
    for (let level = 0; level < tiers.length; level++)
      caches[level] = level * this.routing.nodes + (tiers[level].shared ? 0 : node);
    this.countHits(reusableBlocks(tokens, prompts.blockTokens));
    // An offer may cut segments, so this follows the tree and not the path.
    for (let segment = end; segment !== ROOT; ) {
      const parent = holdings.parents[segment];
      this.use(segment, parent);
      segment = parent;
    }
    for (let level = 0; level < tiers.length; level++) {
      while (holdings.exceeds(caches[level], tiers[level].size)) {
        const evicted = holdings.evict(caches[level], tiers[level].size);
        this.tallies[level].isFilled = true;
        this.passDown(level, evicted, holdings.parents[evicted]);
      }
    }
    return node;
  }

  private nodeFor(end: number, blocks: number): number {
    const { nodes, route } = this.routing;
    if (nodes === 1) return 0;
    if (route === 'hash' && end !== ROOT) {
      const { parents } = this.prompts.segments;
      let opening = end;
      while (parents[opening] !== ROOT) opening = parents[opening];
      return (mix32(opening + 1) >>> 0) % nodes;
    }
    return (route === 'affinity' ? this.nodeWithHalf(blocks) : undefined) ?? this.turn++ % nodes;
  }

  /** The first node whose own tiers hold the longest run, if that is at least a block and half of the prompt. */
  private nodeWithHalf(blocks: number): number | undefined {
    const { holdings, path, runs, tiers } = this;
    const { nodes } = this.routing;
    let [longest, best] = [0, nodes];
    runs.fill(0);
    for (let i = path.length - 1; i >= 0; i--) {
      let first = nodes;
      for (let entry = holdings.firstEntry(path[i]); entry !== NO_ENTRY; entry = holdings.nextEntry(entry)) {
        const list = holdings.listOf(entry);
        const node = list % nodes;
        if (list >= this.histories || tiers[(list - node) / nodes].shared || runs[node] !== longest) continue;
        runs[node] += holdings.lengths[path[i]];
        first = Math.min(first, node);
      }
      if (first === nodes) break;
      [longest, best] = [runs[first], first];
    }
    return longest > 0 && 2 * longest >= blocks ? best : undefined;
  }

  private countHits(most: number): void {
    const { holdings, path, caches } = this;
    for (let i = path.length - 1, left = most; i >= 0 && left > 0; i--) {
      let level = 0;
      while (level < caches.length && holdings.find(caches[level], path[i]) === NO_ENTRY) level++;
      if (level === caches.length) return;
      this.tallies[level].hits += Math.min(left, holdings.lengths[path[i]]);
      left -= holdings.lengths[path[i]];
    }
  }

  private use(segment: number, parent: number): void {
    const { holdings, tiers, caches } = this;
    let lacking = 0;
    for (let level = 0; level < tiers.length; level++) {
      const entry = holdings.find(caches[level], segment);
      if (entry === NO_ENTRY) lacking |= 1 << level;
      else if (tiers[level].flow === 'exclusive') holdings.remove(entry);
      else holdings.makeNewest(entry);
    }
    for (let level = 0; level < tiers.length; level++)
      if (lacking & (1 << level) && tiers[level].flow === 'fill') this.offer(level, segment, parent);
  }

  private passDown(level: number, last: number, above: number): void {
    if (level + 1 < this.tiers.length && this.tiers[level + 1].flow !== 'fill') this.offer(level + 1, last, above);
  }

  /** Offers the blocks from the end of `last` back to `above`, however they have been cut. */
  private offer(level: number, last: number, above: number): void {
    const { holdings } = this;
    for (let segment = last; segment !== above; ) {
      const parent = holdings.parents[segment];
      if (holdings.find(this.caches[level], segment) !== NO_ENTRY) {
        // An offer of what a tier holds changes nothing.
      } else if (this.admits(level, segment)) {
        holdings.push(this.caches[level], segment);
        this.tallies[level].written += holdings.lengths[segment];
      } else {
        this.passDown(level, segment, parent);
      }
      segment = parent;
    }
  }

  /**
   * To trim a history after each offer would cut the segments down to single blocks. So its oldest segment may hang over
   * the end, and is cut only when an admission makes room, which must not bring back blocks that were forgotten.
   */
  private admits(level: number, segment: number): boolean {
    const { holdings } = this;
    const { size, admit } = this.tiers[level];
    if (size === 0 || admit === 1) return size > 0;
    const history = this.histories + this.caches[level];
    const entry = holdings.find(history, segment);
    // If its last block is forgotten, so is each of the others by its turn: the offers before it have pushed it out.
    const isForgotten = entry === NO_ENTRY || (holdings.exceeds(history, size) && entry === holdings.oldest(history));
    const offers = isForgotten ? 1 : holdings.offersOf(entry) + 1;
    if (offers >= admit && holdings.exceeds(history, size)) holdings.evict(history, size);
    if (entry !== NO_ENTRY) holdings.remove(entry);
    if (offers >= admit) return true;
    holdings.push(history, segment, offers);
    holdings.dropPast(history, size);
    return false;
  }
}

/** Serves every prompt, and counts from the request `first` on. docs/prefix.md has the rules. */
export function replayPrompts(
  prompts: Prompts,
  tiers: readonly PrefixTier[],
  routing: PrefixRouting,
  first = 0,
): Replayed {
  const cluster = new Cluster(prompts, tiers, routing);
  for (let request = 0; request < first; request++) cluster.serve(request);
  for (const tally of cluster.tallies) [tally.hits, tally.written] = [0, 0];
  const served = new Int32Array(routing.nodes);
  const last = cluster.tallies[tiers.length - 1];
  // By minute and not by a running count, since the rows may be out of order.
  const writtenIn = new Map<number, number>();
  let peakWritten = 0;
  for (let request = first; request < prompts.ends.length; request++) {
    const before = last.written;
    served[cluster.serve(request)]++;
    if (last.written === before) continue;
    const minute = Math.floor((prompts.times?.[request] ?? 0) / 60);
    const written = (writtenIn.get(minute) ?? 0) + last.written - before;
    writtenIn.set(minute, written);
    peakWritten = Math.max(peakWritten, written);
  }
  return { tiers: cluster.tallies, busiest: Math.max(...served) / (prompts.ends.length - first), peakWritten };
}

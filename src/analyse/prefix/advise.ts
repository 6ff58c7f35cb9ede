import { checkInteger, checkRange, InputError, quote } from '../../base/errors.js';
import { sum } from '../../base/statistics.js';
import { evenSizes } from '../../curve/sizes.js';
import { type PromptReading, type Prompts, secondsOf } from '../../trace/prompts/prompts.js';
import type { Advice, AdviceAt, AdviceOptions } from '../advice/advise.js';
import { findKnees } from '../questions.js';
import { routingOf } from '../tiers/routing.js';
import { curveAt, type PrefixCurves } from './curves.js';
import { hitCurve } from './hit-curve.js';
import {
  checkQuestion,
  factsOf,
  firstCounted,
  type PrefixFacts,
  parseBlocks,
  requireLru,
  trialUnits,
} from './questions.js';
import { PREFIX_ROUTES, type PrefixRouting, type PrefixTier, replayPrompts } from './replay.js';
import { lengthWarnings, loadWarnings } from './warnings.js';

/** `capacity` is the GPU's cache on each node, and `route` is today's. */
export type PrefixAdviceOptions = AdviceOptions & Partial<PrefixRouting>;

/** A tier below the GPU's cache, to which every block is written through. */
export interface Offload {
  /** In blocks: on each node, unless it is shared. */
  size: number;
  shared: boolean;
  admit: number;
  /** The tokens that are loaded from it, and the blocks that are written to it, over all nodes. */
  hitTokens: number;
  written: number;
  /** Those written in the minute with the most. Without times, the trace is one minute. */
  peakWritten: number;
}

/** What the trace would reuse with the same GPU caches, and another route or an offload tier. */
export interface Change {
  route: PrefixRouting['route'];
  offload?: Offload;
  hitTokens: number;
  /** The share of the requests that go to the node with the most. */
  busiest: number;
}

/** What `lpca advise --json` prints for prompts. */
export interface PrefixAdvice extends Advice, PrefixFacts, PrefixRouting {
  hitTokens: number;
  /** What one cache that never evicts would reuse. */
  mostHitTokens: number;
  /** The span of the requests that were counted, or null. */
  seconds: number | null;
  /** About the least tier on each node that adds nine tenths of what any can; null if none adds much. */
  offload: Change | null;
  /** For several nodes: likewise for one tier that they share; and sticky routing, unless that is today's. */
  store?: Change | null;
  affinity?: Change;
  /** All that were tried, those included. */
  changes: Change[];
}

/** A change must add this share of the prompt tokens to be advised. */
export const WORTH_ADDING = 0.005;
const ENOUGH = 0.9;
/** Offload tiers are also tried at these multiples of the GPU's cache. */
const MULTIPLES = [2, 4, 8, 16];
/** Where each size takes a replay: how many make a curve, and how near a search comes. */
const REPLAYED_POINTS = 40;
const REPLAYED_PRECISION = 0.01;

/** The least size up to `most` that passes, which `most` must. */
function leastPassing(passes: (size: number) => boolean, most: number, precision: number): number {
  let [low, high] = [0, most];
  while (high - low > Math.max(1, precision * high)) {
    const middle = Math.floor((low + high) / 2);
    if (passes(middle)) high = middle;
    else low = middle;
  }
  return high;
}

const gpuTier = (size: number): PrefixTier => ({ size, flow: 'fill', admit: 1, shared: false });

class Adviser {
  readonly facts: PrefixFacts;
  readonly mostHitTokens: number;
  /** The blocks that hit in GPU caches of a size, under today's route. */
  private readonly hitsAt: (size: number) => number;
  private readonly ample: number;
  private readonly precision: number;

  constructor(
    private readonly prompts: Prompts,
    private readonly routing: PrefixRouting,
    private readonly first: number,
  ) {
    const single = hitCurve(prompts, first);
    this.facts = factsOf(prompts, first);
    this.ample = Math.max(1, prompts.footprint);
    this.mostHitTokens = single(this.ample) * prompts.blockTokens;
    this.hitsAt =
      routing.nodes === 1 ? single : (size) => replayPrompts(prompts, [gpuTier(size)], routing, first).tiers[0].hits;
    this.precision = routing.nodes === 1 ? 0 : REPLAYED_PRECISION;
  }

  hitTokensAt(size: number): number {
    return this.hitsAt(size) * this.facts.blockTokens;
  }

  missRatioAt(size: number): number {
    return 1 - this.hitTokensAt(size) / this.facts.promptTokens;
  }

  sizeFor(missRatio: number, most = this.ample): number | null {
    const passes = (size: number): boolean => this.missRatioAt(size) <= missRatio;
    return passes(most) ? leastPassing(passes, most, this.precision) : null;
  }

  /** Each of several nodes fills sooner than one would, so their sizes crowd towards the small end. */
  curves(also: readonly number[] = []): PrefixCurves {
    const { ample, routing, facts } = this;
    const spread = evenSizes(ample, REPLAYED_POINTS).map((size) => Math.ceil(size ** 2 / ample));
    const sizes = [...new Set([...(routing.nodes === 1 ? evenSizes(ample) : spread), ...also])].sort((a, b) => a - b);
    return { ...facts, footprint: this.prompts.footprint, curves: [curveAt(sizes, this.hitsAt, facts)] };
  }

  adviceAt(capacity: number): AdviceAt {
    const missRatio = this.missRatioAt(capacity);
    return {
      ...{ capacity, policy: 'lru', missRatio, ranking: [{ policy: 'lru', missRatio, method: 'exact' }] },
      ...{ currentMissRatio: missRatio, saving: 0, equalSize: this.sizeFor(missRatio, capacity) ?? capacity },
      doubledMissRatio: this.missRatioAt(2 * capacity),
    };
  }

  change(capacity: number, route: Change['route'], below?: Pick<Offload, 'size' | 'shared' | 'admit'>): Change {
    const { prompts, routing, first } = this;
    const setUp = [gpuTier(capacity), ...(below ? [{ ...below, flow: 'fill' as const }] : [])];
    const { tiers, busiest, peakWritten } = replayPrompts(prompts, setUp, { ...routing, route }, first);
    const offload = below && {
      ...below,
      hitTokens: tiers[1].hits * prompts.blockTokens,
      written: tiers[1].written,
      peakWritten,
    };
    return { route, offload, hitTokens: sum(tiers.map(({ hits }) => hits)) * prompts.blockTokens, busiest };
  }

  /** About the least offload tier that adds most of what any can, or null if that is little. */
  offload(capacity: number, route: Change['route'], shared: boolean): Change | null {
    const withSize = (size: number): Change => this.change(capacity, route, { size, shared, admit: 1 });
    const [least, most] = [0, this.ample].map((size) => withSize(size).hitTokens);
    if (most - least < WORTH_ADDING * this.facts.promptTokens) return null;
    const isEnough = (size: number): boolean => withSize(size).hitTokens >= least + ENOUGH * (most - least);
    return withSize(leastPassing(isEnough, this.ample, REPLAYED_PRECISION));
  }

  changes(capacity: number): Pick<PrefixAdvice, 'offload' | 'store' | 'affinity' | 'changes'> {
    const { nodes, route } = this.routing;
    const offload = this.offload(capacity, route, false);
    const advised = offload?.offload;
    const others = MULTIPLES.map((times) => times * capacity).filter((size) => advised && size < 2 * advised.size);
    const tiers = [
      ...others.map((size) => this.change(capacity, route, { size, shared: false, admit: 1 })),
      ...(advised ? [offload, this.change(capacity, route, { size: advised.size, shared: false, admit: 2 })] : []),
    ].sort((a, b) => (a.offload as Offload).size - (b.offload as Offload).size);
    if (nodes === 1) return { offload, changes: tiers };
    const store = this.offload(capacity, route, true);
    const affinity = route === 'affinity' ? undefined : this.change(capacity, 'affinity');
    const both = affinity && this.offload(capacity, 'affinity', false);
    return { offload, store, affinity, changes: [...tiers, ...[store, affinity, both].flatMap((each) => each ?? [])] };
  }
}

function checkAdvice(options: PrefixAdviceOptions & PromptReading): void {
  const { capacity, target, objective = 'misses' } = options;
  checkQuestion(options);
  requireLru([options.current ?? 'lru', ...(options.policies ?? [])]);
  if (capacity !== undefined && target !== undefined) throw new InputError('give either --capacity or --target');
  if (capacity !== undefined) parseBlocks(capacity, trialUnits(options));
  if (target !== undefined) checkRange('--target', target, 0, 1);
  if (objective !== 'misses')
    throw new InputError(
      `the objective ${quote(String(objective))} is for objects; prompts are scored by their tokens`,
    );
}

/** The function in the result gives the curve of the GPU caches. */
export async function prefixAdvice(
  read: () => Promise<Prompts>,
  options: PrefixAdviceOptions & PromptReading,
): Promise<[PrefixAdvice, () => PrefixCurves]> {
  const { target } = options;
  const routing = routingOf(options, PREFIX_ROUTES);
  checkAdvice(options);

  const prompts = await read();
  const { name, footprint, times } = prompts;
  const first = firstCounted(prompts, options.warmup);
  const adviser = new Adviser(prompts, routing, first);
  const { facts, mostHitTokens } = adviser;
  const given = options.capacity === undefined ? undefined : parseBlocks(options.capacity, prompts);
  if (given !== undefined) checkInteger('--capacity, in whole blocks,', given, 1);
  const reaching = target === undefined ? undefined : adviser.sizeFor(target);
  const asked = reaching === null ? Math.max(1, footprint) : (reaching ?? given);
  const knees =
    asked === undefined ? findKnees(adviser.curves().curves[0]).map(({ size }) => adviser.adviceAt(size)) : undefined;
  const at = knees?.[0] ?? adviser.adviceAt(asked ?? Math.max(1, Math.ceil(footprint / 10)));
  const now = adviser.change(at.capacity, routing.route);
  const changes = adviser.changes(at.capacity);
  const advice: PrefixAdvice = {
    ...{ trace: name, ...facts, footprint, current: 'lru', objective: 'misses', ...at, ...routing },
    ...{ hitTokens: now.hitTokens, mostHitTokens, floor: 1 - mostHitTokens / facts.promptTokens },
    seconds: secondsOf({ times: times?.subarray(first) }) || null,
    ...changes,
    ...(target !== undefined && {
      target: { missRatio: target, reached: reaching !== null, currentSize: reaching ?? null },
    }),
    ...(knees && { knees }),
    warnings: [
      ...lengthWarnings(prompts, at.capacity),
      ...loadWarnings(now, routing),
      ...(changes.affinity ? loadWarnings(changes.affinity, { ...routing, route: 'affinity' }) : []),
    ],
  };
  return [advice, () => adviser.curves([at.capacity])];
}

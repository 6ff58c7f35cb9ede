import { InputError, quote } from '../../base/errors.js';
import { sum } from '../../base/statistics.js';
import type { PromptReading, Prompts } from '../../trace/prompts/prompts.js';
import { Clock } from '../tiers/clock.js';
import { type Plan, planTiers, type SetUpResult, type TierResult, type TiersResult } from '../tiers/plan.js';
import { routingOf } from '../tiers/routing.js';
import { checkTerms } from '../tiers/terms.js';
import { type AskedTier, parseTiers } from '../tiers/tier.js';
import type { TiersOptions } from '../tiers/tiers.js';
import { LATE_SHARE, LEAST_LATE_REQUESTS, type Workload } from '../tiers/workload.js';
import {
  checkQuestion,
  factsOf,
  firstCounted,
  type PrefixFacts,
  parseBlocks,
  requireLru,
  trialUnits,
} from './questions.js';
import { PREFIX_ROUTES, type PrefixRouting, replayPrompts } from './replay.js';
import { lengthWarnings, loadWarnings } from './warnings.js';
import { wordsFor } from './words.js';

export type PrefixTiersOptions = Omit<TiersOptions, 'route'> & Partial<PrefixRouting>;

/** Its accesses, hits and misses are blocks; its miss ratio is of tokens. */
interface PrefixSetUp extends SetUpResult {
  hitTokens: number;
  tiers: (TierResult & { hitTokens: number })[];
}

/** What `lpca tiers --prefix --json` prints. */
export interface PrefixTiers extends Omit<TiersResult, 'tiers'>, PrefixSetUp, PrefixFacts {
  route: PrefixRouting['route'];
  /** The share of the requests that went to the node with the most. */
  busiest: number;
}

function checkTiers(tiers: readonly AskedTier[], options: PrefixTiersOptions, hasBytes: boolean): void {
  requireLru(tiers.map(({ policy }) => policy.label));
  const capped = tiers.find(({ max }) => Number.isFinite(max));
  if (capped) throw new InputError(`${quote(capped.name)} has a max, but a prompt's blocks are all of one size`);
  if ((options.maxLatency ?? options.missLatency) !== undefined || tiers.some(({ latency }) => latency > 0))
    throw new InputError(
      'a latency is not for prompts: the time that a hit saves depends on the engine, its batches and its queue. Set a --target for the miss ratio, or a --miss-price for a million tokens',
    );
  if (options.egressPrice !== undefined)
    throw new InputError(
      '--egress-price is not for prompts, as a miss is computed and not fetched; give a --miss-price',
    );
  if (!hasBytes && tiers.some(({ price }) => price > 0))
    throw new InputError("a price is for a GiB, and a token's size is not known; give --kv-config or --token-bytes");
}

/** It counts tokens, so that the search's miss ratios and prices are those of tokens. */
function workloadOf(prompts: Prompts, routing: PrefixRouting, first: number): Workload {
  const { name, blockTokens, blockBytes, footprint, ends } = prompts;
  const facts = factsOf(prompts, first);
  const clock = new Clock();
  for (const time of prompts.times ?? []) clock.add(time);
  const { seconds } = clock;
  return {
    ...{ name, unitBytes: blockBytes, objects: false, words: wordsFor(facts), nodes: routing.nodes },
    perSecond: seconds ? ends.length / seconds : undefined,
    clock,
    ampleSize: footprint,
    // An engine cannot do without its GPU, so no lower tier is an answer by itself.
    needsTop: true,
    causesOf: (misses) => [[misses, 'are new in this trace, or end a prompt']],
    lateMissRatio(setUp) {
      const requests = Math.floor(LATE_SHARE * facts.requests);
      if (requests < LEAST_LATE_REQUESTS) return undefined;
      const { tiers } = replayPrompts(prompts, setUp, routing, ends.length - requests);
      return 1 - (blockTokens * sum(tiers.map(({ hits }) => hits))) / sum(prompts.tokens.subarray(-requests));
    },
    replay(setUp) {
      const tiers = replayPrompts(prompts, setUp, routing, first).tiers.map((tally) => ({
        ...tally,
        hits: tally.hits * blockTokens,
        overwritten: 0,
      }));
      const misses = facts.promptTokens - sum(tiers.map(({ hits }) => hits));
      const missedBytes = (misses * blockBytes) / blockTokens;
      return { accesses: facts.promptTokens, requests: facts.requests, tiers, misses, missedBytes };
    },
  };
}

function inBlocks(result: SetUpResult, { accesses, blockTokens }: PrefixFacts): PrefixSetUp {
  const tiers = result.tiers.map((tier) => ({ ...tier, hits: tier.hits / blockTokens, hitTokens: tier.hits }));
  const hits = sum(tiers.map((tier) => tier.hits));
  return { ...result, accesses, tiers, misses: accesses - hits, hitTokens: hits * blockTokens };
}

/** The plan, which counts tokens, for the report; and the result. */
export async function prefixTiers(
  read: () => Promise<Prompts>,
  options: PrefixTiersOptions & PromptReading,
): Promise<[Plan, PrefixTiers]> {
  const units = trialUnits(options);
  const unsized = parseTiers(options.tiers, (size) => parseBlocks(size, units));
  const routing = routingOf(options, PREFIX_ROUTES);
  checkQuestion(options);
  checkTiers(unsized, options, units.blockBytes > 0);
  checkTerms(options, unsized);

  const prompts = await read();
  const first = firstCounted(prompts, options.warmup);
  const facts = factsOf(prompts, first);
  const asked = parseTiers(options.tiers, (size) => parseBlocks(size, prompts));
  const plan = planTiers(asked, workloadOf(prompts, routing, first), options);
  const { result } = plan;
  const { busiest } = replayPrompts(prompts, result.tiers, routing, first);
  result.warnings.push(...lengthWarnings(prompts, result.tiers[0].size), ...loadWarnings({ busiest }, routing));
  return [plan, { ...result, ...inBlocks(result, facts), ...facts, route: routing.route, busiest }];
}

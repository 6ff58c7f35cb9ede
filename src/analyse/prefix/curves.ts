import { checkRange, InputError, quote } from '../../base/errors.js';
import { planSizes, type SizeOptions, type SizePlan } from '../../curve/sizes.js';
import type { PromptReading, Prompts } from '../../trace/prompts/prompts.js';
import type { AnsweredCurve, CurveOptions, CurveResult } from '../mrc.js';
import { findKnees, leastSizeFor } from '../questions.js';
import { hitCurve } from './hit-curve.js';
import {
  type BlockUnits,
  checkQuestion,
  factsOf,
  firstCounted,
  type PrefixFacts,
  parseBlocks,
  requireLru,
  trialUnits,
} from './questions.js';

export interface PrefixCurve extends AnsweredCurve {
  hitTokens: number[];
}

/** What `lpca mrc --prefix --json` prints. A curve's sizes and `misses` are blocks. */
export interface PrefixCurves extends CurveResult, PrefixFacts {
  curves: PrefixCurve[];
}

function planFor(options: SizeOptions, units: BlockUnits): SizePlan {
  const blocks = (size: number | string | undefined): number | undefined =>
    size === undefined ? undefined : parseBlocks(size, units);
  const sizes = Array.isArray(options.sizes) ? options.sizes.map((size) => parseBlocks(size, units)) : options.sizes;
  return planSizes({ ...options, sizes, maxSize: blocks(options.maxSize), minSize: blocks(options.minSize) }, 1);
}

/** `hitsAt` gives the blocks that hit at a size. */
export function curveAt(sizes: readonly number[], hitsAt: (size: number) => number, facts: PrefixFacts): PrefixCurve {
  const hits = sizes.map((size) => hitsAt(size));
  const hitTokens = hits.map((blocks) => blocks * facts.blockTokens);
  return {
    ...{ policy: 'lru', parameters: {}, method: 'exact', sizes: [...sizes] },
    missRatios: hitTokens.map((tokens) => 1 - tokens / facts.promptTokens),
    misses: hits.map((blocks) => facts.accesses - blocks),
    hitTokens,
  };
}

/** Whatever can be refused is, before the prompts are read. */
export async function prefixCurves(
  read: () => Promise<Prompts>,
  options: CurveOptions & PromptReading,
): Promise<PrefixCurves> {
  const { method = options.model ? 'learned' : 'exact', target } = options;
  checkQuestion(options);
  requireLru(options.policies ?? []);
  if (method !== 'exact')
    throw new InputError(
      `the method ${quote(method)} is not for prompts, whose exact curve takes one pass; leave it out`,
    );
  if (target !== undefined) checkRange('--target', target, 0, 1);
  for (const size of [options.sizes ?? [], options.maxSize ?? [], options.minSize ?? []].flat())
    parseBlocks(size, trialUnits(options));

  const prompts = await read();
  const first = firstCounted(prompts, options.warmup);
  const facts = factsOf(prompts, first);
  const hitsAt = hitCurve(prompts, first);
  const curve = curveAt(planFor(options, prompts).resolve(prompts.footprint), hitsAt, facts);
  if (target !== undefined)
    curve.leastSize = await leastSizeFor(curve, target, async (sizes) => curveAt(sizes, hitsAt, facts).missRatios);
  if (options.knees) curve.knees = findKnees(curve);
  return { ...facts, footprint: prompts.footprint, curves: [curve] };
}

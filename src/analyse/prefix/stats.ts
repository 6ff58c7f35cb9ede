import { type Prompts, ROOT, secondsOf } from '../../trace/prompts/prompts.js';
import type { Spread, TraceStats } from '../../trace/stats/figures.js';
import { spreadOf } from '../../trace/stats/objects.js';
import { hitCurve } from './hit-curve.js';
import { factsOf, type PrefixFacts } from './questions.js';

/** What `lpca stats --prefix --json` prints. Its volumes are the models. */
export interface PrefixStats extends TraceStats, PrefixFacts {
  /** What a cache that never evicts would reuse. */
  hitTokens: number;
  /** Of the prompts, in tokens. */
  lengths: Spread;
}

function blocksUsedOnce({ segments: { parents, lengths }, ends }: Prompts): number {
  const uses = new Int32Array(parents.length);
  for (const end of ends) if (end !== ROOT) uses[end]++;
  let blocks = 0;
  // A parent has a lower number than its children.
  for (let segment = parents.length - 1; segment >= 0; segment--) {
    if (parents[segment] !== ROOT) uses[parents[segment]] += uses[segment];
    if (uses[segment] === 1) blocks += lengths[segment];
  }
  return blocks;
}

export function prefixStats(prompts: Prompts): PrefixStats {
  const { name, format, footprint, blockBytes, blockTokens, models, skippedRows } = prompts;
  const facts = factsOf(prompts, 0);
  const hitTokens = hitCurve(prompts)(footprint) * blockTokens;
  const lengths = new Map<number, number>();
  for (const tokens of prompts.tokens) lengths.set(tokens, (lengths.get(tokens) ?? 0) + 1);
  return {
    ...{ trace: name, format, ...facts, hitTokens, lengths: spreadOf(lengths) },
    ...{ distinct: footprint, footprintBytes: footprint * blockBytes },
    coldMissRatio: 1 - hitTokens / facts.promptTokens,
    oneHitShare: footprint && blocksUsedOnce(prompts) / footprint,
    seconds: secondsOf(prompts) ?? null,
    ...{ reads: null, writes: null, reuses: null, volumes: [...models], skippedRows },
  };
}

import { checkInteger, checkRange, InputError, quote } from '../../base/errors.js';
import type { Policy } from '../../cache/policy.js';
import { parsePolicies, parsePolicy } from '../../cache/registry.js';
import type { Curve } from '../../curve/curve.js';
import { loadModel } from '../../learn/model.js';
import type { Trace } from '../../trace/trace.js';
import { parseSize } from '../../trace/units.js';
import { configuredSize } from '../fit/fit.js';
import { isKnownCache, systemNamed } from '../fit/systems.js';
import type { CurveResult } from '../mrc.js';
import { findKnees } from '../questions.js';
import { type AdmissionAdvice, weighAdmission } from '../tiers/admission-advice.js';
import type { Estimate } from '../warm/long-run.js';
import { WARM_OPTIONS, type WarmOptions } from '../warm/open.js';
import { Evidence, type EvidenceOptions, type Finding, type Findings } from './evidence.js';
import { firstSize, guessSize, leastSize, overviewSizes, rank } from './ranking.js';
import { adviceStart, warmCacheOf } from './start.js';
import { WarmEvidence } from './warm-evidence.js';

export interface AdviceOptions extends EvidenceOptions, WarmOptions {
  /** The size of the cache: blocks, or bytes with a unit. */
  capacity?: number | string;
  /** In place of a capacity: the miss ratio to reach. */
  target?: number;
  /** The policies to choose from; all that the model knows, unless given. */
  policies?: readonly string[];
  /** The policy that runs today; unless given, that of the system which wrote the log, or `lru`. */
  current?: string;
}

/** The library warns of any other. */
export const ADVICE_OPTIONS: Record<keyof AdviceOptions, true> = {
  ...{ capacity: true, target: true, policies: true, current: true, objective: true },
  ...{ warmup: true, readHits: true, model: true, maxKeys: true, seed: true, onNotice: true },
  ...WARM_OPTIONS,
};

/** The advice for one size of cache. Sizes are blocks, or for objects bytes. */
export interface AdviceAt {
  capacity: number;
  /** The policy to run: the best, unless it saves too little to be worth a change. */
  policy: string;
  missRatio: number;
  /** Best first. */
  ranking: { policy: string; missRatio: number; method: Finding['method'] }[];
  currentMissRatio: number;
  /** The share of the current policy's misses that it saves. */
  saving: number;
  /** The least size at which it has the current policy's miss ratio. */
  equalSize: number;
  /** Its miss ratio with twice the capacity. */
  doubledMissRatio: number;
  /** For a warm cache: the current policy's miss ratio at half, the same and twice the capacity. */
  bySize?: Record<'half' | 'same' | 'twice', Estimate>;
  /** For a warm cache: the recording is too short to compare policies at this size, so the ranking is a guess. */
  isTooShortToRank?: true;
}

/** What `lpca advise --json` prints. */
export interface Advice extends AdviceAt, Omit<CurveResult, 'curves'> {
  trace: string;
  current: string;
  objective: 'misses' | 'bytes';
  /** The miss ratio with no limit on size. From a cold start, it has every first use. */
  floor: number;
  /** From a cold start: whether new keys still come at the end of the trace, so that `floor` is no bound for a warm cache. */
  isUnfinished?: boolean;
  /** The cache that wrote the log, and how to set it to each other policy that it can run. */
  system?: { name: string; settings: Record<string, string> };
  /** Why the log's outcomes were not used. */
  unfitted?: string;
  /** With `target`: whether any size reaches it, and the least at which the current policy does, or null. */
  target?: { missRatio: number; reached: boolean; currentSize: number | null };
  /**
   * With neither `capacity` nor `target`: the advice at each knee, by size. The main one is repeated at the top.
   * If the curve has none this is empty, and the advice is for a tenth of the footprint.
   */
  knees?: AdviceAt[];
  /** What storing at the second request, or a cap on size, would do at `capacity` under the current policy. */
  admission?: AdmissionAdvice;
  warnings: string[];
}

/** A change of policy must save this share of the misses. */
export const WORTH_A_CHANGE = 0.005;
const MOST_KNEES = 3;

/** The curve, with the replayed miss ratio at the advised size if there is one. */
function withReplay(curve: Curve, { capacity, ranking, objective }: Advice): Curve {
  const replayed = ranking.find(({ policy, method }) => policy === curve.policy && method === 'exact');
  if (!replayed) return curve;
  const put = (values: readonly number[]): number[] =>
    values.map((value, i) => (curve.sizes[i] === capacity ? replayed.missRatio : value));
  const { missRatios, byteMissRatios, lower, upper } = curve;
  return objective === 'bytes'
    ? { ...curve, byteMissRatios: byteMissRatios && put(byteMissRatios) }
    : { ...curve, missRatios: put(missRatios), lower: lower && put(lower), upper: upper && put(upper) };
}

function adviceAt(
  evidence: Findings,
  policies: readonly Policy[],
  current: Policy,
  capacity: number,
  mustBeBest = false,
): AdviceAt {
  const ranking = rank(evidence, policies, current, capacity);
  const now = ranking.find(({ policy }) => policy === current) as (typeof ranking)[number];
  const chosen = mustBeBest || ranking[0].missRatio < (1 - WORTH_A_CHANGE) * now.missRatio ? ranking[0] : now;
  return {
    capacity,
    policy: chosen.policy.label,
    missRatio: chosen.missRatio,
    ranking: ranking.map(({ policy, missRatio, method }) => ({ policy: policy.label, missRatio, method })),
    currentMissRatio: now.missRatio,
    saving: now.missRatio > 0 ? 1 - chosen.missRatio / now.missRatio : 0,
    equalSize: leastSize(evidence, chosen.policy, now.missRatio, capacity) ?? capacity,
    doubledMissRatio: evidence.surest(chosen.policy, 2 * capacity).missRatio,
  };
}

/** The least size at which any policy reaches the target. Each round asks which policy leads just below the last size. */
function sizeFor(evidence: Findings, policies: readonly Policy[], current: Policy, target: number): number | undefined {
  let size = Math.min(...policies.map((policy) => guessSize(evidence, policy, target, evidence.footprint)));
  let least: number | undefined;
  for (const tried = new Set<string>(); ; size = least ?? evidence.footprint) {
    const [{ policy }] = rank(evidence, policies, current, size);
    if (tried.has(policy.label)) return least;
    tried.add(policy.label);
    least = firstSize(evidence, policy, target, least ?? evidence.footprint) ?? least;
  }
}

/** The knees of the current policy's curve, that with the greatest fall before it first. */
function kneeSizes(evidence: Findings, current: Policy): number[] {
  const sizes = overviewSizes(evidence.footprint);
  const knees = findKnees({ sizes, missRatios: evidence.estimate(current, sizes).map((each) => each.missRatio) });
  // The first is often no more than the end of the steep start that every curve has, so falls are weighed by their span.
  const worth = knees.map(({ size, missRatio }, i) => ({
    size,
    fall: ((knees[i - 1]?.missRatio ?? 1) - missRatio) * Math.sqrt(size),
  }));
  return worth
    .sort((a, b) => b.fall - a.fall)
    .slice(0, MOST_KNEES)
    .map(({ size }) => size);
}

/** The same advice, with what only a warm cache has. */
function warmedAt(evidence: WarmEvidence, current: Policy, at: AdviceAt): AdviceAt {
  const { capacity, currentMissRatio } = at;
  const [half, same, twice] = [0.5, 1, 2].map((multiple) => evidence.band(current, capacity, multiple));
  const bySize = { half, same, twice };
  if (evidence.cache.canRankAt(capacity)) return { ...at, bySize };
  const kept = { policy: current.label, missRatio: currentMissRatio, saving: 0, equalSize: capacity };
  return { ...at, ...kept, doubledMissRatio: twice.missRatio, bySize, isTooShortToRank: true };
}

/** `reopen` reads the trace again, if that can be done. The function in the result gives every policy's curve. */
export async function adviseOn(
  trace: Trace,
  reopen: (() => Promise<Trace>) | undefined,
  options: AdviceOptions,
): Promise<[Advice, () => CurveResult]> {
  const { objective = 'misses' } = options;
  if (options.capacity !== undefined && options.target !== undefined)
    throw new InputError('give either --capacity or --target');
  if (!['misses', 'bytes'].includes(objective))
    throw new InputError(`the objective must be misses or bytes, not ${quote(String(objective))}`);
  const given =
    options.capacity === undefined
      ? undefined
      : checkInteger('--capacity', parseSize(options.capacity, trace.blockBytes), 1);
  const target = options.target === undefined ? undefined : checkRange('--target', options.target, 0, 1);
  const model = loadModel(options.model);
  const isCold = adviceStart(trace, options) === 'cold';
  const system = systemNamed(trace.system);
  const current = parsePolicy(options.current ?? (isCold ? 'lru' : system.policy));
  const policies = [
    current,
    ...parsePolicies(options.policies ?? model.manifest.policies).filter(({ label }) => label !== current.label),
  ];
  const named = given ?? configuredSize(trace, options);
  const near = named ? [Math.round(named / 2), named, 2 * named] : [];
  const [cache, unfitted] = isCold
    ? []
    : await warmCacheOf(trace, reopen, { ...options, current: current.label }, near);
  const evidence = cache
    ? new WarmEvidence(cache, policies, objective === 'bytes' ? 1 : 0)
    : await Evidence.gather(trace, reopen, policies, model, options, (footprint) =>
        Math.min(given ?? footprint, footprint / 400),
      );

  const reaching = target === undefined ? undefined : sizeFor(evidence, policies, current, target);
  const currentSize = target === undefined ? undefined : firstSize(evidence, current, target, evidence.footprint);
  const isBound = !isCold && isKnownCache(trace);
  // The operator of a known cache has to reach the target with the policy that it has.
  const forTarget = (isBound ? currentSize : reaching) ?? cache?.ownSize ?? evidence.footprint;
  const asked = target === undefined ? (named ?? cache?.ownSize) : forTarget;
  const knees = asked === undefined ? kneeSizes(evidence, current) : [];
  const sizes = knees.length > 0 ? knees : [asked ?? Math.ceil(evidence.footprint / 10)];
  const found = sizes.map((size) => {
    const at = adviceAt(evidence, policies, current, size, reaching !== undefined && !isBound);
    return evidence instanceof WarmEvidence ? warmedAt(evidence, current, at) : at;
  });
  const facts =
    evidence instanceof WarmEvidence
      ? evidence.cache.facts(trace, 2 * sizes[0])
      : {
          accesses: evidence.learned.accesses,
          footprint: evidence.footprint,
          blockSize: trace.blockBytes,
          ...(trace.objects && { objects: true as const, requestedBytes: evidence.learned.requestedBytes }),
        };
  const admissionCase = evidence.admissionCase(sizes[0]);
  const admission = admissionCase && weighAdmission(admissionCase, current, objective);
  const advice: Advice = {
    trace: trace.name,
    ...facts,
    current: current.label,
    objective,
    ...found[0],
    floor: evidence.floor(),
    ...(isKnownCache(trace) && trace.system && { system: { name: trace.system, settings: { ...system.settings } } }),
    ...(unfitted && { unfitted }),
    ...(admission && { admission }),
    warnings: [...(cache?.baseline.fit?.notes ?? [])],
  };
  if (target !== undefined) {
    const reached = (isBound ? currentSize : reaching) !== undefined;
    advice.target = { missRatio: target, reached, currentSize: currentSize ?? null };
  } else if (asked === undefined) {
    advice.knees = knees.length > 0 ? found.toSorted((a, b) => a.capacity - b.capacity) : [];
  }
  if (evidence instanceof Evidence) {
    advice.isUnfinished = evidence.isUnfinished;
    // The model's doubts widen its bands, and so lead to more replay. They matter only where there was none.
    if (!evidence.canReplay)
      advice.warnings = ['the trace was not replayed, so every figure is an estimate', ...evidence.warnings];
  }

  function curves(): CurveResult {
    const beside = cache
      ? [...sizes, cache.ownSize ?? sizes[0]].flatMap((size) => [Math.round(size / 2), size, 2 * size])
      : sizes;
    const overview = overviewSizes(cache ? Math.max(cache.footprint, ...beside) : evidence.footprint);
    const shown = [...new Set([...overview, ...beside])].sort((a, b) => a - b);
    const all = policies.map((policy) => evidence.curve(policy, shown));
    return { ...facts, curves: cache ? all : all.map((curve) => withReplay(curve, advice)) };
  }
  return [advice, curves];
}

import { checkInteger, checkRange, InputError, quote } from '../../base/errors.js';
import type { Policy } from '../../cache/policy.js';
import { parsePolicies, parsePolicy } from '../../cache/registry.js';
import type { Curve } from '../../curve/curve.js';
import { loadModel } from '../../learn/model.js';
import type { Trace } from '../../trace/trace.js';
import { parseSize } from '../../trace/units.js';
import type { CurveResult } from '../mrc.js';
import { findKnees } from '../questions.js';
import { Evidence, type EvidenceOptions, type Finding } from './evidence.js';
import { guessSize, leastSize, overviewSizes, rank } from './ranking.js';

export interface AdviceOptions extends EvidenceOptions {
  /** The size of the cache: blocks, or bytes with a unit. */
  capacity?: number | string;
  /** In place of a capacity: the miss ratio to reach. */
  target?: number;
  /** The policies to choose from; all that the model knows, unless given. */
  policies?: readonly string[];
  /** The policy that runs today; `lru` unless given. */
  current?: string;
}

/** The library warns of any other. */
export const ADVICE_OPTIONS: Record<keyof AdviceOptions, true> = {
  ...{ capacity: true, target: true, policies: true, current: true, objective: true },
  ...{ warmup: true, readHits: true, model: true, maxKeys: true, seed: true, onNotice: true },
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
}

/** What `lpca advise --json` prints. */
export interface Advice extends AdviceAt, Omit<CurveResult, 'curves'> {
  trace: string;
  current: string;
  objective: 'misses' | 'bytes';
  /** The miss ratio that no cache gets below. */
  floor: number;
  /** With `target`: whether any size reaches it, and the least at which the current policy does, or null. */
  target?: { missRatio: number; reached: boolean; currentSize: number | null };
  /**
   * With neither `capacity` nor `target`: the advice at each knee, by size. The main one is repeated at the top.
   * If the curve has none this is empty, and the advice is for a tenth of the footprint.
   */
  knees?: AdviceAt[];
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
  evidence: Evidence,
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
function sizeFor(evidence: Evidence, policies: readonly Policy[], current: Policy, target: number): number | undefined {
  let size = Math.min(...policies.map((policy) => guessSize(evidence, policy, target, evidence.footprint)));
  let least: number | undefined;
  for (const tried = new Set<string>(); ; size = least ?? evidence.footprint) {
    const [{ policy }] = rank(evidence, policies, current, size);
    if (tried.has(policy.label)) return least;
    tried.add(policy.label);
    least = leastSize(evidence, policy, target, least ?? evidence.footprint) ?? least;
  }
}

/** The knees of the current policy's curve, that with the greatest fall before it first. */
function kneeSizes(evidence: Evidence, current: Policy): number[] {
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
  const capacity =
    options.capacity === undefined
      ? undefined
      : checkInteger('--capacity', parseSize(options.capacity, trace.blockBytes), 1);
  const target = options.target === undefined ? undefined : checkRange('--target', options.target, 0, 1);
  const model = loadModel(options.model);
  const current = parsePolicy(options.current ?? 'lru');
  const policies = [
    current,
    ...parsePolicies(options.policies ?? model.manifest.policies).filter(({ label }) => label !== current.label),
  ];
  const evidence = await Evidence.gather(trace, reopen, policies, model, options, (footprint) =>
    Math.min(capacity ?? footprint, footprint / 400),
  );

  const reaching = target === undefined ? undefined : sizeFor(evidence, policies, current, target);
  const asked = target === undefined ? capacity : (reaching ?? evidence.footprint);
  const knees = asked === undefined ? kneeSizes(evidence, current) : [];
  const sizes = knees.length > 0 ? knees : [asked ?? Math.ceil(evidence.footprint / 10)];
  const found = sizes.map((size) => adviceAt(evidence, policies, current, size, reaching !== undefined));
  const facts = {
    accesses: evidence.learned.accesses,
    footprint: evidence.footprint,
    blockSize: trace.blockBytes,
    ...(trace.objects && { objects: true as const, requestedBytes: evidence.learned.requestedBytes }),
  };
  const advice: Advice = {
    trace: trace.name,
    ...facts,
    current: current.label,
    objective,
    ...found[0],
    floor: evidence.floor(),
    warnings: [],
  };
  if (target !== undefined) {
    const currentSize = leastSize(evidence, current, target, evidence.footprint) ?? null;
    advice.target = { missRatio: target, reached: reaching !== undefined, currentSize };
  } else if (!capacity) {
    advice.knees = knees.length > 0 ? found.toSorted((a, b) => a.capacity - b.capacity) : [];
  }
  // The model's doubts widen its bands, and so lead to more replay. They matter only where there was none.
  if (!evidence.canReplay)
    advice.warnings = ['the trace was not replayed, so every figure is an estimate', ...evidence.warnings];

  function curves(): CurveResult {
    const shown = [...new Set([...overviewSizes(evidence.footprint), ...sizes])].sort((a, b) => a - b);
    const all = policies.map((policy) => withReplay(evidence.curve(policy, shown), advice));
    return { ...facts, curves: all };
  }
  return [advice, curves];
}

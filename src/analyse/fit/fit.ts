import { checkInteger, InputError } from '../../base/errors.js';
import { maximum } from '../../base/statistics.js';
import type { AccessBatch } from '../../trace/batch.js';
import type { Trace } from '../../trace/trace.js';
import { parseSize } from '../../trace/units.js';
import type { Baseline } from '../warm/baseline.js';
import type { Estimate, Measure } from '../warm/long-run.js';
import { type CurveByMultiple, foundCurve, guessedSize, levelled, outgrownCurve, widened } from './anchored-curve.js';
import { type CacheLog, readCacheLog } from './cache-log.js';
import { type Misses, missesOf } from './causes.js';
import { reviewOf, whyWide } from './doubts.js';
import { type Explanation, explain } from './explain.js';
import { ModelledCache } from './modelled-cache.js';
import { replayLog } from './replay.js';
import { systemNamed } from './systems.js';
import { type Tally, tallyOf } from './tally.js';

/** What a log's outcomes say of the cache that wrote it. */
export interface Fit extends Misses {
  /** For objects: the same, with each read weighed by its bytes. */
  byBytes?: Misses;
  /** What the cache holds, in the bytes that the log shows. A guess, unless `isSizeFound`. */
  size: number;
  isSizeFound: boolean;
  /** The size that was given as configured. Other sizes are then configured ones too. */
  currentSize?: number;
  /** The share of outcomes that the replay gets right. */
  agreement: number;
  /** Whether the cache acts as one steady LRU list. If not, the causes of its misses are rough. */
  isExplained: boolean;
  /** Whether the answers for half and twice the size can be relied on. If not, `doubts` says why. */
  fits: boolean;
  doubts: string[];
  /** What was assumed. */
  notes: string[];
  half: Estimate;
  twice: Estimate;
  system?: string;
  /** With `--ttl`: the seconds that every curve, `half` and `twice` suppose, and what the cache would then miss. */
  ttl?: Estimate & { seconds: number };
}

export interface FitOptions {
  currentSize?: number | string;
  /** The policy that the cache runs, if not its system's usual one. */
  current?: string;
}

/** Below this share of the reads, expiry is not worth a note. */
const LEAST_EXPIRED = 0.01;

/** `currentSize` in the trace's unit. It may be spelled as in the settings of nginx and Varnish: `8m` is 8 MiB. */
export function configuredSize({ blockBytes }: Trace, { currentSize }: FitOptions): number | undefined {
  if (currentSize === undefined) return undefined;
  const spelled = String(currentSize).replace(/(?<=\d)[kmgt]$/i, '$&iB');
  return checkInteger('--current-size', parseSize(spelled, blockBytes), 1);
}

/** Whether a trace says what its cache did, outright or by what it stores. */
export function canFit({ hasOutcomes, system }: Trace): boolean {
  return hasOutcomes === true || system === 'redis';
}

/** The cache at every multiple of its size. */
interface Curves {
  readonly size: number;
  readonly byMeasure: readonly CurveByMultiple[];
  readonly shift: number;
  readonly warmth: number;
}

function outgrownCurves(models: ModelledCache[], tally: Tally, expected: number | undefined): Curves {
  const [run] = models[0].runs;
  const least = Math.max(1, tally.deepestHit);
  const size =
    expected === undefined
      ? guessedSize(run, tally.anchors[0].missRatio, least, 16 * least)
      : Math.max(least, expected);
  const sizes = [
    expected === undefined ? least : Math.max(least, 0.7 * size),
    size,
    expected === undefined ? Number.POSITIVE_INFINITY : 1.25 * size,
  ] as const;
  for (const model of new Set(models)) model.followLives(Math.min(size, run.reach || size));
  const byMeasure = ([0, 1] as const).map((measure) => outgrownCurve(models, measure, tally.anchors[measure], sizes));
  return { size, byMeasure, shift: 0, warmth: 1 };
}

function foundCurves(models: ModelledCache[], tally: Tally, { edge }: Explanation, size: number): Curves {
  for (const model of new Set(models)) model.followLives(size);
  const found = ([0, 1] as const).map((measure) =>
    foundCurve(models, measure, tally.anchors[measure], size, edge.mix()),
  );
  return { size, byMeasure: found.map(({ at }) => at), shift: found[0].shift, warmth: found[0].warmth };
}

/** The same cache, if everything that it caches lived so many seconds. 0 is for ever. */
function withTtl(log: CacheLog, { lifetimes, rules }: Explanation, seconds: number): ModelledCache {
  const life = seconds || Number.POSITIVE_INFINITY;
  const lives = lifetimes.lives.map((own) => (own === 0 ? 0 : life));
  const supposed = { ...lifetimes, lives, graces: undefined };
  return new ModelledCache(log, supposed, replayLog(log, supposed, { ...rules, isSupposed: true }), rules.apartBelow);
}

/** Reads a cache's own log, and finds the cache in it. `accessesOf` splits a trace, and may mark a warm-up. */
export async function fitTo(
  trace: Trace,
  options: FitOptions,
  accessesOf: (trace: Trace) => AsyncIterable<AccessBatch>,
): Promise<Baseline & { fit: Fit }> {
  if (!canFit(trace)) {
    throw new InputError(
      `${trace.name}: --fit and --current-size need a log that says what the cache did, and this ${trace.format} trace does not; use --warm`,
    );
  }
  const { objects } = trace;
  const currentSize = configuredSize(trace, options);
  const system = systemNamed(trace.system);
  const log = await readCacheLog(trace, accessesOf);
  const explanation = explain(log, trace.name, system, !trace.hasOutcomes);
  const { edge, lifetimes, replay } = explanation;
  const isSizeFound = edge.fallsBelow(0.5);
  const edgeSize = isSizeFound ? Math.max(1, Math.round(edge.until(0.5))) : Number.POSITIVE_INFINITY;
  const tally = tallyOf(log, explanation, edgeSize);
  const model = new ModelledCache(log, lifetimes, replay, explanation.rules.apartBelow);
  const seconds = trace.hasTimes ? objects?.ttl : undefined;
  const asked = seconds === undefined ? model : withTtl(log, explanation, seconds);

  const reserved = objects && currentSize ? Math.min(system.reservedBytes ?? 0, currentSize / 2) : 0;
  const overhead = objects ? Math.max(0, system.overheadBytes - objects.overhead) : 0;
  const expected =
    currentSize && ((currentSize - reserved) * tally.meanObjectBytes) / (tally.meanObjectBytes + overhead);
  const curves = isSizeFound
    ? foundCurves([model, asked], tally, explanation, edgeSize)
    : outgrownCurves([model, asked], tally, expected);
  const size = Math.round(curves.size);
  const found = { ...curves, trace, log, system, explanation, tally, size, isSizeFound, currentSize, expected };
  const { misfits, notes, room } = reviewOf(found);
  const byMeasure = curves.byMeasure
    .map((curve) => (room === undefined ? curve : levelled(curve, room)))
    .map((curve) => (misfits.length > 0 ? widened(curve, 1 - tally.agreement + tally.turnedAway) : curve));

  const own = currentSize ?? size;
  const multipleOf = (configured: number): number => Math.max(0, configured - reserved) / (own - reserved);
  const configuredFor = (held: number): number => Math.round(reserved + (held / size) * (own - reserved));
  const atMultiple = (multiple: number, measure: Measure): Estimate => byMeasure[measure](multipleOf(multiple * own));
  const [half, twice] = [0.5, 2].map((multiple) => atMultiple(multiple, 0));
  const [run] = asked.runs;
  const doubts = misfits.length > 0 ? misfits : whyWide(found, run.reach, [half, twice]);
  const [byRequests, byBytes] = missesOf(log, replay, trace.groups ?? []);
  if (seconds !== undefined && !log.ttls && byRequests.expired > LEAST_EXPIRED)
    notes.push('a purge that the log does not show can look like expiry; the answers for --ttl leave such purges out');
  const fit: Fit = {
    ...byRequests,
    ...(objects && { byBytes }),
    ...{ size, isSizeFound, currentSize, agreement: tally.agreement, isExplained: misfits.length === 0 },
    ...{ fits: doubts.length === 0, doubts, notes, half, twice, system: trace.system },
    ttl: seconds === undefined ? undefined : { seconds, ...byMeasure[0](1) },
  };

  function at(configured: number, measure: Measure): Estimate {
    const estimate = byMeasure[measure](multipleOf(configured));
    if (isSizeFound || currentSize) return estimate;
    // The cache's own size is a guess, so its miss ratio pins the curve nowhere.
    const { lower, upper } = asked.runs[measure].at(configured);
    const { missRatio } = estimate;
    const told = configured <= run.reach ? upper - lower : 0;
    return {
      missRatio,
      lower: Math.max(0, Math.min(lower, missRatio - told / 2)),
      upper: Math.min(1, Math.max(upper, missRatio + told / 2)),
    };
  }
  return {
    ...{ fit, at, atMultiple, runs: asked.runs, touched: asked.depths.touched, configuredFor },
    // Near its own size, the outcomes have told what the cache turns away.
    largest: Math.min(maximum(log.bytes), size / 4),
    current: options.current ?? system.policy,
    list: () => asked.list(objects !== undefined),
    heldIn: (configured) => Math.round(multipleOf(configured) * size),
  };
}

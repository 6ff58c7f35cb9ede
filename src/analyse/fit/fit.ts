import { checkInteger, InputError } from '../../base/errors.js';
import { maximum } from '../../base/statistics.js';
import type { AccessBatch } from '../../trace/batch.js';
import type { Trace } from '../../trace/trace.js';
import { formatBytes, parseSize } from '../../trace/units.js';
import type { Baseline } from '../warm/baseline.js';
import type { Estimate, Measure } from '../warm/long-run.js';
import { type CurveByMultiple, foundCurve, guessedSize, levelled, outgrownCurve, widened } from './anchored-curve.js';
import { type CacheLog, readCacheLog } from './cache-log.js';
import { type Causes, causesOf, type GroupCauses } from './causes.js';
import { blurOf, type Explanation, explain, idleLimitOf } from './explain.js';
import { ModelledCache } from './modelled-cache.js';
import { replayLog } from './replay.js';
import { type System, systemNamed } from './systems.js';
import { type Tally, tallyOf } from './tally.js';

/** What a log's outcomes say of the cache that wrote it. */
export interface Fit extends Causes {
  observedMissRatio: number;
  /** What the cache holds, in the bytes that the log shows. A guess, unless `isSizeFound`. */
  size: number;
  isSizeFound: boolean;
  /** The size that was given as configured. Other sizes are then configured ones too. */
  currentSize?: number;
  /** The share of outcomes that the replay gets right. */
  agreement: number;
  /** Whether the answers for half and twice the size can be relied on. If not, `doubts` says why. */
  fits: boolean;
  doubts: string[];
  /** What was assumed. */
  notes: string[];
  half: Estimate;
  twice: Estimate;
  /** The groups of keys that miss most. */
  groups: GroupCauses[];
  system?: string;
  /** With `--ttl`: the seconds that every curve, `half` and `twice` suppose, and what the cache would then miss. */
  ttl?: Estimate & { seconds: number };
}

export interface FitOptions {
  currentSize?: number | string;
  /** The policy that the cache runs, if not its system's usual one. */
  current?: string;
}

const WIDEST_BAND = 0.08;
const LEAST_AGREEMENT = 0.9;
/** Where the cache is larger than the log can measure, there is no edge at which to err. */
const LEAST_AGREEMENT_WITHIN = 0.97;
const MOST_SHIFT = 0.03;
const MOST_SLANT = 0.02;
/** A cache holds at least the first share of what its usual overhead leaves room for, and at most the second of its size. */
const [LEAST_SCALE, MOST_SCALE] = [0.4, 1.25];
/** One that should hold this many times what it does is not full. */
const SPARE_ROOM = 1.25;

const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;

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

/** Why the cache is not the one LRU list that the model has, if it is not. */
function misfits(blur: number | undefined, tally: Tally, curves: Curves, system: System): string[] {
  const doubts: string[] = [];
  const isBlurred = blur === undefined ? tally.agreement < LEAST_AGREEMENT_WITHIN : !(blur <= system.blur);
  if (isBlurred || tally.agreement < LEAST_AGREEMENT) {
    const causes = 'several nodes in one log, another policy, or a cache key that the log lacks can cause that';
    doubts.push(
      `this cache does not fit: its hits do not stop at one size, as LRU's do; ${[causes, system.quirk].filter(Boolean).join('; ')}`,
    );
  } else if (Math.abs(curves.shift) > MOST_SHIFT) {
    doubts.push(`this cache does not fit: the replay's miss ratio is ${percent(Math.abs(curves.shift))} off the log's`);
  }
  if (Math.abs(tally.slant) > MOST_SLANT) {
    doubts.push(
      `this log does not fit: the reads without an outcome should ${tally.slant > 0 ? 'miss' : 'hit'} more often than those with one, so the observed miss ratio is not that of all reads`,
    );
  }
  if (tally.anchors[0].untold > 0.01) {
    doubts.push(
      `this log does not fit: ${percent(tally.anchors[0].untold)} of its reads are of groups of keys that it never stores, so they may all hit, as is assumed, or all miss`,
    );
  }
  return doubts;
}

function notesOf(trace: Trace, { unstored }: Explanation, tally: Tally, curves: Curves): string[] {
  const absent = [...unstored].filter(([, isMissed]) => isMissed).map(([group]) => trace.groups?.[group]);
  const names = absent.length > 3 ? [...absent.slice(0, 3), 'others'] : absent;
  return [
    !trace.hasOutcomes &&
      `the log has no outcomes, so a read counts as a miss if a store of its key follows; a key that is never stored cannot be told from one that always hits, and ${percent(tally.neverStored)} of the reads count as hits on such keys`,
    absent.length > 0 &&
      `the reads of ${names.join(', ')} count as misses, since those keys are never stored, and come back later than any key is kept; if they are exempt from eviction, they are hits`,
    tally.unknown > 0 &&
      `${percent(tally.unknown / (tally.unknown + tally.reads))} of the reads have no outcome, and are left out of every ratio`,
    curves.warmth < 0.3 &&
      'the cache seems to have been empty, or under another load, when the log began; once warm it will miss less, and --warmup leaves the start out',
  ].filter((note) => note !== false);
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
  const { objects, blockBytes } = trace;
  const given = options.currentSize;
  const currentSize = given === undefined ? undefined : checkInteger('--current-size', parseSize(given, blockBytes), 1);
  const system = systemNamed(trace.system);
  const log = await readCacheLog(trace, accessesOf);
  const explanation = explain(log, trace.name, system, !trace.hasOutcomes);
  const { edge, lifetimes, replay } = explanation;
  const isSizeFound = edge.fallsBelow(0.5);
  const found = isSizeFound ? Math.max(1, Math.round(edge.until(0.5))) : Number.POSITIVE_INFINITY;
  const tally = tallyOf(log, explanation, found);
  const model = new ModelledCache(log, lifetimes, replay, explanation.rules.apartBelow);
  const seconds = trace.hasTimes ? objects?.ttl : undefined;
  const asked = seconds === undefined ? model : withTtl(log, explanation, seconds);

  const reserved = objects && currentSize ? Math.min(system.reservedBytes ?? 0, currentSize / 2) : 0;
  const overhead = objects ? Math.max(0, system.overheadBytes - objects.overhead) : 0;
  const expected =
    currentSize && ((currentSize - reserved) * tally.meanObjectBytes) / (tally.meanObjectBytes + overhead);
  const curves = isSizeFound
    ? foundCurves([model, asked], tally, explanation, found)
    : outgrownCurves([model, asked], tally, expected);
  const size = Math.round(curves.size);
  const doubts = misfits(isSizeFound ? blurOf(log, explanation, system) : undefined, tally, curves, system);
  if (objects && currentSize && expected && (size < LEAST_SCALE * expected || size > MOST_SCALE * currentSize)) {
    doubts.push(
      `this cache does not fit its configured size: it acts as one that holds ${formatBytes(size)} of the log's objects, not ${formatBytes(currentSize)}; check --current-size, and whether something other than its size removes them`,
    );
  }
  const idle = isSizeFound && trace.hasTimes && !log.ttls ? idleLimitOf(log, explanation, system) : undefined;
  const idleText = `after about ${Number(idle?.seconds.toPrecision(2))} s without use, as by nginx's inactive, or a TTL with its grace`;
  const room = Math.max(1, (expected || size) / size);
  const isIdling =
    idle?.verdict === 'better' || (idle?.verdict === 'alike' && room > SPARE_ROOM && doubts.length === 0);
  if (isIdling) {
    doubts.unshift(
      `this cache does not fit: objects seem to leave it ${idleText}, and not for want of room; so more cache may buy nothing, and what is counted as evicted needs a longer life`,
    );
  }
  const notes = notesOf(trace, explanation, tally, curves);
  if (idle?.verdict === 'alike' && !currentSize)
    notes.push(`the log would look the same if objects left ${idleText}; --current-size checks that the cache is full`);
  const answered = isIdling ? curves.byMeasure.map((curve) => levelled(curve, room)) : curves.byMeasure;
  const byMeasure = answered.map((curve) =>
    doubts.length > 0 ? widened(curve, 1 - tally.agreement + tally.turnedAway) : curve,
  );

  const own = currentSize ?? size;
  const multipleOf = (configured: number): number => Math.max(0, configured - reserved) / (own - reserved);
  const configuredFor = (held: number): number => Math.round(reserved + (held / size) * (own - reserved));
  const atMultiple = (multiple: number, measure: Measure): Estimate => byMeasure[measure](multipleOf(multiple * own));
  const [half, twice] = [0.5, 2].map((multiple) => atMultiple(multiple, 0));
  const [run] = asked.runs;
  const isWide = ({ lower, upper }: Estimate): boolean => upper - lower > WIDEST_BAND;
  if (doubts.length === 0 && (isWide(half) || isWide(twice))) {
    doubts.push(
      !isSizeFound
        ? 'the recording is too short to show the size of the cache, which evicts nothing that is used twice in it'
        : 2 * size > run.reach
          ? 'the recording is too short to tell of twice the size'
          : 'the curve is so steep here, or the load so unsteady, that half or twice the size cannot be told closely',
    );
  }
  const { groups, ...causes } = causesOf(log, replay, trace.groups ?? []);
  const fit: Fit = {
    ...{ observedMissRatio: tally.anchors[0].missRatio, size, isSizeFound, currentSize, agreement: tally.agreement },
    ...{ ...causes, fits: doubts.length === 0, doubts, notes },
    ...{ half, twice, groups, system: trace.system },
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

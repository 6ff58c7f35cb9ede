import { InputError, quote } from '../../base/errors.js';
import { objectDefinition } from '../../cache/registry.js';
import type { Trace } from '../../trace/trace.js';
import { formatBytes } from '../../trace/units.js';
import { Chain, type Routed } from './chain.js';
import { LONG_TRACE, miniatureOf } from './miniature.js';
import type { Pace, Recorded } from './recording.js';
import { dealtOut, type Routing } from './routing.js';
import { CONTINUES, REMOVAL, Stream, UNCOUNTED } from './stream.js';
import type { AskedTier, SetUp } from './tier.js';
import { isRegistered } from './tier-pass.js';
import { LATE_SHARE, LEAST_LATE_REQUESTS, type Replay, type Words, type Workload } from './workload.js';

/** Refuses tiers that cannot run on this trace, before it is read. */
export function checkTiers(tiers: readonly AskedTier[], trace: Trace): void {
  for (const [level, tier] of tiers.entries()) {
    const name = quote(tier.name);
    const below = tiers[level + 1];
    const passesDown = below !== undefined && below.flow !== 'fill';
    if (trace.objects) objectDefinition(tier.policy);
    else if (Number.isFinite(tier.max))
      throw new InputError(`${name} has a max, which needs objects with sizes; pass --objects if the trace has them`);
    if (isRegistered(tier) && (passesDown || tier.flow !== 'fill' || tier.admit > 1 || tier.isAdmitFree))
      throw new InputError(
        `${tier.policy.label} is registered, and does not say what it holds or evicts; ${name} and the tier below it must be flow=fill, and ${name} admit=1`,
      );
  }
}

function wordsFor({ objects, blockBytes }: Trace): Words {
  const shortSize = (size: number): string => formatBytes(size * blockBytes);
  const inBlocks = (size: number): string =>
    `${shortSize(size)} (${size.toLocaleString('en-US')} ${size === 1 ? 'block' : 'blocks'})`;
  return { accesses: 'accesses', size: objects ? shortSize : inBlocks, shortSize };
}

function lateMissRatio(routed: Routed, setUp: SetUp, share: number): number | undefined {
  const { length, ends, kinds } = routed.stream;
  const start = Math.ceil(length - share * (length - (ends.at(-2) ?? 0)));
  const late = { accesses: 0, requests: 0 };
  for (let i = start; i < length; i++) {
    if (kinds[i] & (REMOVAL | UNCOUNTED)) continue;
    late.accesses++;
    if (!(kinds[i] & CONTINUES)) late.requests++;
  }
  if (late.requests < LEAST_LATE_REQUESTS) return undefined;
  const stream = Object.assign(new Stream(false), routed.stream, { ends: [start, length] });
  const stretches = [{ accesses: 0, requests: 0 }, late];
  return new Chain({ ...routed, stream, stretches }).replay(setUp).misses / late.accesses;
}

/** Blocks or objects, through the cache driver. */
export function traceWorkload(pace: Pace, recorded: Recorded, routing: Routing, tiers: SetUp): Workload {
  const { trace, perSecond, clock } = pace;
  const { stretches, ampleSize, firstUses } = recorded;
  const [stream, places] = dealtOut(recorded.stream, recorded.keys, routing);
  const routed = { stream, places, stretches, unitBytes: trace.blockBytes };
  const chain = new Chain(routed);
  let small: Chain | undefined;
  const estimate: Replay = (setUp) => {
    small ??= new Chain(miniatureOf(routed));
    return small.replay(setUp);
  };
  return {
    name: trace.name,
    unitBytes: trace.blockBytes,
    objects: trace.objects !== undefined,
    words: wordsFor(trace),
    nodes: routing.nodes,
    perSecond,
    clock,
    ampleSize,
    replay: (setUp) => chain.replay(setUp),
    estimate: stream.length > LONG_TRACE && !tiers.some(isRegistered) ? estimate : undefined,
    lateMissRatio: (setUp, share = LATE_SHARE) => lateMissRatio(routed, setUp, share),
    causesOf: (misses) => [
      [
        Math.min(misses, firstUses),
        'are first uses in this trace, which a cache that is already full may hit (see --warm)',
      ],
      [misses - firstUses, 'have expired or been deleted'],
    ],
  };
}

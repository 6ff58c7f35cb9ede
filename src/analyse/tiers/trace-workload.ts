import { InputError, quote } from '../../base/errors.js';
import { objectDefinition } from '../../cache/registry.js';
import type { Trace } from '../../trace/trace.js';
import { formatBytes } from '../../trace/units.js';
import { Chain } from './chain.js';
import { LONG_TRACE, miniatureOf } from './miniature.js';
import type { Pace, Recorded } from './recording.js';
import { dealtOut, type Routing } from './routing.js';
import type { AskedTier, SetUp } from './tier.js';
import { isRegistered } from './tier-pass.js';
import type { Replay, Words, Workload } from './workload.js';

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

/** Blocks or objects, through the cache driver. */
export function traceWorkload(pace: Pace, recorded: Recorded, routing: Routing, tiers: SetUp): Workload {
  const { trace, perSecond } = pace;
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
    ampleSize,
    replay: (setUp) => chain.replay(setUp),
    estimate: stream.length > LONG_TRACE && !tiers.some(isRegistered) ? estimate : undefined,
    causesOf: (misses) => [
      [
        Math.min(misses, firstUses),
        'are first uses in this trace, which a cache that is already full may hit (see --warm)',
      ],
      [misses - firstUses, 'have expired or been deleted'],
    ],
  };
}

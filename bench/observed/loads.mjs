// The loads that real caches are put under. Each is a list of requests, of which the first `warming` are not recorded.
import { Random } from '../../dist/base/random.js';
import { clamp, sum } from '../../dist/base/statistics.js';
import { loadTrace } from '../../dist/trace/load.js';
import { openTrace } from '../../dist/trace/open.js';
import { blockSource } from '../../dist/trace/synthetic/patterns.js';

const zipf = (blocks, skew) => ({ kind: 'zipf', blocks, skew });
const byShare = (draw, ...kinds) => kinds.find(([upTo]) => draw < upTo)?.[1] ?? {};

/**
 * `kind` gives an object's `{ group, isPrivate, ttl }` from a draw of its own. `pattern` is given the number of objects
 * that the middle cache holds, and lengths are multiples of that.
 */
export const SYNTHETIC = {
  plain: {},
  private: { kind: (draw) => byShare(draw, [0.2, { group: 'account', isPrivate: true }]) },
  ttls: { kind: (draw) => byShare(draw, [0.25, { group: 'api', ttl: 2 }], [0.6, { group: 'news', ttl: 7 }]) },
  short: { recorded: 1.3 },
  nodes: { nodes: 2 },
  purges: { purgeShare: 0.04 },
  ranges: { rangeShare: 0.3 },
  // Nothing in a key tells what is private, or how long it lives.
  scattered: {
    pattern: (held) => zipf(8 * held, 0.7),
    kind: (draw) => byShare(draw, [0.1, { isPrivate: true }], [0.3, { ttl: 3 }], [0.5, { ttl: 10 }]),
  },
  // The log in examples/ is of this load.
  shop: {
    pattern: (held) => zipf(6 * held, 0.9),
    kind: (draw) =>
      byShare(
        draw,
        [0.1, { group: 'account', isPrivate: true }],
        [0.25, { group: 'api', ttl: 12 }],
        [0.55, { group: 'products' }],
        [1, { group: 'images' }],
      ),
  },
};

export function syntheticLoad(name, { bytes, medianBytes }, seed) {
  const { kind, pattern = (held) => zipf(12 * held, 0.8), recorded = 13, ...settings } = SYNTHETIC[name];
  const held = Math.round(bytes / (1.4 * medianBytes));
  const random = new Random(seed, name.length, name.charCodeAt(1));
  const next = blockSource(pattern(held), random);
  const requests = Array.from({ length: Math.round((8 + recorded) * held) }, () => {
    const id = next();
    const own = new Random(seed, id);
    const size = clamp(Math.round(medianBytes * Math.exp(0.8 * own.normal())), 100, 15 * medianBytes);
    const isPurge = random.next() < (settings.purgeShare ?? 0);
    const isRange = random.next() < (settings.rangeShare ?? 0);
    const lastByte = isRange ? random.below(size) : undefined;
    return { id, size, group: 'static', ...kind?.(own.next()), isPurge, lastByte };
  });
  return { ...settings, requests, warming: 8 * held };
}

const MOST_SECONDS = 60;
const LARGEST_BYTES = 200_000;

/** The start of a real trace, with its sizes scaled so that it touches about eight times the middle cache. */
export async function tracedLoad(path, { bytes, perSecond }) {
  const trace = await loadTrace(await openTrace(path, { objects: true }));
  const ids = [...trace.ids.subarray(0, MOST_SECONDS * perSecond)];
  const sizes = new Map(ids.map((id, i) => [id, trace.bytes[i]]));
  const scaled = (size, factor) => clamp(Math.round(size * factor), 100, LARGEST_BYTES);
  let factor = 1;
  for (let round = 0; round < 20; round++)
    factor *= (8 * bytes) / sum([...sizes.values()].map((size) => scaled(size, factor)));
  const requests = ids.map((id) => ({ id, size: scaled(sizes.get(id), factor), group: 'static' }));
  return { requests, warming: Math.round(0.35 * requests.length) };
}

import { parsePolicy } from '../../cache/registry.js';
import { nearestTo } from './search.js';
import { isMet, type Standing, type Trial } from './terms.js';
import type { Cause, Workload } from './workload.js';

/** As it was typed. */
export function limitName({ limit, tier, allowed }: Standing): string {
  return tier === undefined ? `--${limit} ${allowed}` : `${tier}'s ${limit}=${allowed}`;
}

/** Four digits, rounded up, so that the figure can be given as the limit. */
function roundedUp(value: number): number {
  const near = Number(value.toPrecision(4));
  return near >= value ? near : Number((near + 10 ** (Math.floor(Math.log10(value)) - 3)).toPrecision(4));
}

function nearestText(limit: number, trials: readonly Trial[], { words }: Workload): string {
  const { setUp, standings, counts } = nearestTo(limit, trials);
  const value = roundedUp(standings[limit].value);
  const figure = { target: `a miss ratio of ${value}`, 'max-latency': `${value} ms` }[standings[limit].limit];
  const sizes = setUp.flatMap(({ name, size, admit }, i) => {
    const admission = admit > 1 ? ` at admit=${admit}` : '';
    if (size === 0) return [];
    return counts.tiers[i].isFilled || standings[limit].tier === name
      ? `${words.size(size)} of ${name}${admission}`
      : `more ${name}${admission} than the trace can fill`;
  });
  return `${figure ?? `${value} drive-writes a day`}, with ${sizes.join(' and ') || 'no cache'}`;
}

/** A cause of less than this share of the misses is not named. */
const LEAST_SHARE = 0.01;

/** What a set-up still misses, and why: beside one cache of ample size for all nodes, and one on each. */
function whyMissed({ setUp, counts: { misses } }: Trial, workload: Workload): string[] {
  const plain = { size: workload.ampleSize, policy: parsePolicy('lru'), admit: 1, max: Number.POSITIVE_INFINITY };
  const [pooled, routed] = [true, setUp.some(({ shared, size }) => shared && size > 0)].map((shared) =>
    Math.min(misses, workload.replay([{ ...setUp[0], ...plain, shared }]).misses),
  );
  const all: Cause[] = [
    ...workload.causesOf(pooled),
    [routed - pooled, 'were last used on another node (try another --route, or a shared tier)'],
    [misses - routed, 'come from the size, max, admit or policy that a tier was given'],
  ];
  const causes = all.filter(([own]) => own > LEAST_SHARE * misses).sort(([a], [b]) => b - a);
  const parts = causes.map(([own, why]) => `${Math.round((100 * own) / misses)}% ${why}`);
  return parts.length > 0 ? [`of its misses, ${parts.join(', and ')}`] : [];
}

function whyNot(limit: number, nearest: Trial, workload: Workload): string[] {
  const { limit: kind, allowed } = nearest.standings[limit];
  const [{ name, latency }] = nearest.setUp.toSorted((a, b) => a.latency - b.latency);
  return kind === 'max-latency' && allowed < latency
    ? [`even a hit in ${name} takes ${latency} ms`]
    : whyMissed(nearest, workload);
}

/** Names the limits that nothing meets, or else those that cannot be met together, each with the nearest figure. */
export function refusal(trials: readonly Trial[], workload: Workload): string {
  const limits = [...trials[0].standings.keys()];
  const name = (limit: number): string => limitName(trials[0].standings[limit]);
  const hopeless = limits.filter((limit) => !trials.some(({ standings }) => isMet(standings[limit])));
  const clashing = limits.filter((limit) => !isMet(nearestTo(limit, trials).standings[limit]));
  const causes = (hopeless.length > 0 ? hopeless : clashing).map((limit) => {
    const others = hopeless.length > 0 ? '' : ' together with the other limits';
    return `no set-up meets ${name(limit)}${others}: the nearest is ${nearestText(limit, trials, workload)}`;
  });
  const ofMisses = hopeless.find((limit) => trials[0].standings[limit].limit !== 'dwpd');
  const hint = ofMisses === undefined ? [] : whyNot(ofMisses, nearestTo(ofMisses, trials), workload);
  const all = causes.length > 0 ? causes : [`no set-up meets ${limits.map(name).join(' and ')} together`];
  return `${workload.name}: ${[...all, ...hint].join('; ')}`;
}

import { nearestTo } from './search.js';
import { isMet, type Standing, type Trial } from './terms.js';
import type { Workload } from './workload.js';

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
    return counts.tiers[i].isFilled
      ? `${words.size(size)} of ${name}${admission}`
      : `more ${name}${admission} than the trace can fill`;
  });
  return `${figure ?? `${value} drive-writes a day`}, with ${sizes.join(' and ') || 'no cache'}`;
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
  const isCold = hopeless.some((limit) => {
    const { setUp, counts, standings } = nearestTo(limit, trials);
    return standings[limit].limit !== 'dwpd' && setUp.some(({ size }, i) => size > 0 && !counts.tiers[i].isFilled);
  });
  const hint = isCold ? ['first uses miss at any size, and a longer trace may have a smaller share of them'] : [];
  const all = causes.length > 0 ? causes : [`no set-up meets ${limits.map(name).join(' and ')} together`];
  return `${workload.name}: ${[...all, ...hint].join('; ')}`;
}

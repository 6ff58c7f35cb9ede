import type { Plan, SetUpResult, TierResult, TiersResult } from '../analyse/tiers/plan.js';
import { limitName } from '../analyse/tiers/refusal.js';
import { sum } from '../base/statistics.js';
import { formatSeconds } from '../trace/units.js';
import type { Chart } from './chart.js';
import type { Section } from './html.js';
import { count, optional, printable, type Table, tableOf, textTable } from './table.js';
import { bandText, fitSentences, reachSentences } from './warm.js';

/** Three or four digits, and never an exponent. */
function figure(value: number): string {
  return value >= 1000 ? count(value) : value.toLocaleString('en-US', { maximumSignificantDigits: 4 });
}

function money(value: number): string {
  if (value > 0 && value < 1) return value.toLocaleString('en-US', { maximumSignificantDigits: 3 });
  return value.toLocaleString('en-US', { minimumFractionDigits: 2, maximumFractionDigits: 2 });
}

function share(value: number): string {
  if (value > 0.99995 && value < 1) return 'over 99.99%';
  return value > 0 && value < 0.001
    ? `${figure(Number((100 * value).toPrecision(2)))}%`
    : `${(100 * value).toFixed(2)}%`;
}

const capitalised = (text: string): string => text[0].toUpperCase() + text.slice(1);

function listed(items: readonly string[]): string {
  return items.length > 1 ? `${items.slice(0, -1).join(', ')} and ${items.at(-1)}` : items[0];
}

function tierText({ result, words }: Plan, { name, size, admit, shared }: TierResult): string {
  const where = result.nodes === 1 ? '' : shared ? ' for all nodes' : ` on each of ${count(result.nodes)} nodes`;
  return `${words.size(size)} of ${name}${where}${admit > 1 ? ` with admit=${admit}` : ''}`;
}

function setUpText(plan: Plan, { tiers }: SetUpResult): string {
  const kept = tiers.filter(({ size }) => size > 0);
  return kept.length > 0 ? listed(kept.map((tier) => tierText(plan, tier))) : 'no cache at all';
}

export function totalSize({ nodes }: TiersResult, { tiers }: SetUpResult): number {
  return sum(tiers.map(({ size, shared }) => size * (shared ? 1 : nodes)));
}

function outcomeSentence({ result, words }: Plan): string {
  const { missRatio, misses, accesses, latency, lower, upper } = result;
  const mean = latency > 0 ? `, and the mean latency is ${figure(latency)} ms` : '';
  if (lower === undefined || upper === undefined)
    return `${share(missRatio)} of ${words.accesses} miss (${count(misses)} of ${count(accesses)})${mean}.`;
  return `in the long run, the miss ratio would be ${bandText({ missRatio, lower, upper })}${mean}.`;
}

function costSentence({ cost, missCost, egressCost, tiers }: SetUpResult): string {
  const parts = [...tiers, { name: 'misses', cost: missCost }, { name: 'egress', cost: egressCost }].flatMap((part) =>
    part.cost > 0 ? `${money(part.cost)} for ${part.name}` : [],
  );
  return `It costs ${money(cost)} a month${parts.length > 1 ? `: ${listed(parts)}` : ''}.`;
}

function singleSentences(plan: Plan): string[] {
  const { result, asked, isPriced } = plan;
  const { single, tiers } = result;
  if (single === undefined) return [];
  if (single === null) return ['No single tier meets the limits.'];
  const [own, its] = [result, single].map((each) => (isPriced ? each.cost : totalSize(result, each)));
  const kept = tiers.filter(({ size }) => size > 0);
  if (kept.length < 2 && Math.abs(own - its) <= 0.01 * its) return [];
  const bill = isPriced ? `, at ${money(its)} a month` : '';
  const hasGivenSize = asked.some(({ isSizeFree }, i) => !isSizeFree && tiers[i].size > 0);
  const verdict =
    own < its
      ? `The choice ${isPriced ? 'costs' : 'takes'} ${share(1 - own / its)} less than that.`
      : own > its
        ? `That is ${share(1 - its / own)} less than the choice${hasGivenSize ? ', which keeps the sizes that you gave; leave them out' : ''}.`
        : 'The choice saves nothing over that.';
  return [`The best single tier is ${setUpText(plan, single)}${bill}; ${share(single.missRatio)} miss. ${verdict}`];
}

function limitSentences({ limits }: TiersResult): string[] {
  const standing = (each: (typeof limits)[number]): string => `${limitName(each)} (it has ${figure(each.value)})`;
  return [true, false].flatMap((isMet) => {
    const own = limits.filter(({ met }) => met === isMet).map(standing);
    return own.length > 0 ? `The set-up ${isMet ? 'meets' : 'does not meet'} ${listed(own)}.` : [];
  });
}

function rateSentences({ result: { perSecond, missCost, egressCost }, seconds }: Plan): string[] {
  if (perSecond === undefined) return [];
  const subject = missCost + egressCost > 0 ? 'The cost of misses and the drive-writes' : 'Drive-writes';
  const source = seconds ? `, the mean over the trace's ${formatSeconds(seconds)}` : '';
  return [`${subject} are for ${figure(perSecond)} requests a second${source}.`];
}

function sentences(plan: Plan): string[] {
  const { result, asked, isPriced } = plan;
  const { searched, tiers, limits } = result;
  const hasFreeSize = asked.some(({ isSizeFree }) => isSizeFree);
  const best = isPriced && (hasFreeSize || result.missCost + result.egressCost > 0) ? 'cheapest' : 'best';
  const within = limits.length > 0 ? ' within the limits' : '';
  const lead = searched
    ? `The ${hasFreeSize && !isPriced ? 'smallest' : best} set-up${within} is ${setUpText(plan, result)}.`
    : `With ${setUpText(plan, result)}:`;
  const unpaid = tiers.filter(({ size }, i) => size === 0 && asked[i].isSizeFree).map(({ name }) => name);
  const pays = unpaid.length > 1 ? 'do not pay, so they get' : 'does not pay, so it gets';
  return [
    ...(result.fit ? fitSentences(result, result.fit) : []),
    ...(searched ? [lead, capitalised(outcomeSentence(plan))] : [`${lead} ${outcomeSentence(plan)}`]),
    ...(isPriced ? [costSentence(result)] : []),
    ...(unpaid.length > 0 ? [`${listed(unpaid)} ${pays} nothing.`] : []),
    ...singleSentences(plan),
    ...limitSentences(result),
    ...rateSentences(plan),
    ...reachSentences(result),
    ...(result.fit && !result.fit.currentSize
      ? ['Sizes are what a tier holds of these objects; --current-size turns them into configured ones.']
      : []),
  ];
}

function tierTable({ result, isPriced, words }: Plan): Table {
  const { tiers, accesses, misses, missCost, egressCost } = result;
  type Row = Pick<TierResult, 'name' | 'hits' | 'cost'> & Partial<TierResult>;
  const rows: Row[] = [...tiers, { name: '(missed)', hits: misses, cost: missCost + egressCost }];
  const isOverwritten = tiers.some(({ overwritten }) => overwritten > 0);
  return tableOf(rows, 3, {
    tier: ({ name }) => name,
    policy: ({ policy }) => policy ?? '',
    flow: ({ flow }) => flow ?? '',
    size: ({ size }) => optional(size, words.shortSize),
    admit: ({ admit }) => optional(admit, String),
    [`${words.accesses} served`]: ({ hits }) => (result.warm ? undefined : count(hits)),
    share: ({ hits }) => share(hits / accesses),
    'hit ratio': (row) => {
      const reached = accesses - sum(rows.slice(0, rows.indexOf(row)).map(({ hits }) => hits));
      return row.size === undefined || reached === 0 ? '' : share(row.hits / reached);
    },
    written: ({ written }) => optional(written, words.shortSize),
    overwritten: ({ overwritten }) => (isOverwritten ? optional(overwritten, words.shortSize) : undefined),
    dwpd: ({ dwpd }) => optional(dwpd, figure),
    'cost a month': ({ cost }) => (isPriced ? money(cost) : undefined),
  });
}

export function tiersText(plan: Plan): string {
  return `${sentences(plan).map(printable).join('\n')}\n\n${textTable(tierTable(plan))}`;
}

/** A page is read without the command that made it. */
function termsSentence({ asked, options: { missLatency, missPrice, egressPrice } }: Plan): string {
  const terms = [
    ...asked.flatMap(({ name, price, latency }) => [
      price > 0 && `${figure(price)} for a GiB of ${name} a month`,
      latency > 0 && `${figure(latency)} ms for a hit in ${name}`,
    ]),
    missLatency && `${figure(missLatency)} ms for a miss`,
    missPrice && `${figure(missPrice)} for a million misses`,
    egressPrice && `${figure(egressPrice)} for a missed GiB`,
  ].filter((term) => typeof term === 'string');
  return terms.length > 0 ? `Given: ${listed(terms)}.` : '';
}

export function tierSections(plan: Plan, charts: readonly Chart[]): Section[] {
  const { trace, warnings, warm } = plan.result;
  const source = warm
    ? 'All figures are estimates for tiers that are already full'
    : 'The sentences, the table and the marked points are from exact replays';
  const method = `${source}. The lines try other sizes with the same admission. They leave out those that wear a drive too fast, but heed no other limit, so a point that is cheaper than the choice may break one.`;
  const text = [termsSentence(plan), method, ...warnings.map((warning) => `Note: ${warning}.`)].join(' ').trim();
  return [{ heading: trace, answers: sentences(plan), text, charts, table: tierTable(plan) }];
}

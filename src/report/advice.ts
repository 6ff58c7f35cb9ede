import type { Advice, AdviceAt } from '../analyse/advice/advise.js';
import type { CurveResult } from '../analyse/mrc.js';
import { formatBytes } from '../trace/units.js';
import { admissionSentences } from './admission.js';
import { explorerOf } from './curves.js';
import type { Section } from './html.js';
import { livePassages, type Passage } from './live-advice.js';
import type { Table } from './table.js';
import { count, percent, printable, ratio, tableOf, textTable } from './table.js';
import { breakdownOf, causeCharts, share, sizeText, systemName } from './warm.js';

const isEstimated = ({ ranking }: Advice): boolean => ranking.every(({ method }) => method !== 'exact');

/** A figure that comes from the model says so. */
function found(advice: Advice, figure: string): string {
  return isEstimated(advice) ? `about ${figure.replace(/^over /, '')}` : figure;
}

/** Whether a cache of this size would take so long to fill that the trace cannot tell what it holds in the end. */
const isBeyond = ({ isUnfinished, footprint }: Advice, size: number, part: number): boolean =>
  isUnfinished === true && size > part * footprint;

/** A smaller change than this share of the misses is none. */
const LEAST_CHANGE = 0.001;

function doublingSentence(advice: Advice, { capacity, missRatio, doubledMissRatio }: AdviceAt, misses: string): string {
  const doubled = found(advice, share(doubledMissRatio));
  if (doubledMissRatio > missRatio + LEAST_CHANGE) {
    const why = advice.objects ? ' That can happen once very large objects fit, and push out many small ones.' : '';
    return `Twice the cache would do worse, and miss ${doubled}.${why}`;
  }
  const bought = missRatio > 0 ? 1 - doubledMissRatio / missRatio : 0;
  const isFlat = bought < LEAST_CHANGE;
  if (isBeyond(advice, 2 * capacity, isFlat ? 0.5 : 1))
    return `The trace is too short to tell what twice the cache would buy${isFlat ? '' : `; from an empty start it misses ${doubled}`}.`;
  return isFlat
    ? `Twice the cache would buy ${found(advice, 'nothing')}.`
    : `Twice the cache would bring it to ${doubled}, saving ${found(advice, share(bought))} of the ${misses} that are left.`;
}

function sentencesAt(advice: Advice, at: AdviceAt): string[] {
  const { capacity, policy, missRatio, currentMissRatio, equalSize, saving } = at;
  const { current, objective, accesses, requestedBytes = accesses * advice.blockSize } = advice;
  const [what, misses] = objective === 'bytes' ? ['bytes', 'missed bytes'] : ['accesses', 'misses'];
  const saved = currentMissRatio - missRatio;
  const amount = objective === 'bytes' ? formatBytes(saved * requestedBytes) : count(saved * accesses);
  const part = (value: number): string => found(advice, share(value));
  const outcome = `With ${sizeText(advice, capacity)}, ${part(missRatio)} of ${what} miss`;
  if (isBeyond(advice, capacity, 1))
    return [
      `${outcome}, from an empty start. The trace never fills that cache, so it is too short to compare policies, or to tell what more or less cache would do.`,
    ];
  const { system } = advice;
  const verb =
    system && !Object.hasOwn(system.settings, policy)
      ? `${systemName(system.name)} cannot run the best policy,`
      : 'Run';
  const lines =
    policy === current
      ? [`Keep ${current}. ${outcome}, and no other policy does clearly better.`]
      : [
          `${verb} ${policy}. ${outcome}, against ${part(currentMissRatio)} under ${current}.`,
          `That saves ${part(saving)} of the ${misses}: ${found(advice, amount)} in this trace.`,
        ];
  // Near the footprint, a curve from an empty start is flat only because the trace has ended.
  if (equalSize < 0.98 * capacity && !(policy === current && isBeyond(advice, capacity, 0.5)))
    lines.push(
      `${policy} has ${policy === current ? 'the same' : `${current}'s`} miss ratio with ${found(advice, sizeText(advice, equalSize))}, which is ${part(1 - equalSize / capacity)} less cache.`,
    );
  lines.push(doublingSentence(advice, at, misses));
  return lines;
}

function targetSentences(advice: Advice): string[] {
  const { target, current, policy, capacity } = advice;
  if (!target) return [];
  const goal = `a miss ratio of ${share(target.missRatio)}`;
  if (!target.reached) {
    const why = advice.isUnfinished ? ', and the trace is too short to tell whether a warm one would' : '';
    return [`From an empty start no size reaches ${goal}${why}. This is for a cache that holds everything.`];
  }
  const size = (value: number): string => found(advice, sizeText(advice, value));
  const today = target.currentSize === null ? `${current} never does` : `${current} needs ${size(target.currentSize)}`;
  return [`${policy} reaches ${goal} with ${size(capacity)}${policy === current ? '' : `; ${today}`}.`];
}

function kneeSentences(advice: Advice): string[] {
  const { knees, current } = advice;
  if (!knees) return [];
  if (knees.length === 0)
    return [
      `No capacity was given, and ${current}'s curve has no sharp bend to go by, so this is for a tenth of all that the trace touches. Give --capacity or --target.`,
    ];
  return [
    `No capacity was given, so this is at a knee: a size past which more cache buys ${current} much less.`,
    ...knees
      .filter(({ capacity }) => capacity !== advice.capacity)
      .map((at) => `At another knee: ${sentencesAt(advice, at)[0]}`),
  ];
}

function sentences(advice: Advice): string[] {
  const cause = advice.objects ? 'objects that are new, expired or deleted' : 'first uses';
  return [
    ...targetSentences(advice),
    ...sentencesAt(advice, advice),
    `From an empty start, ${found(advice, share(advice.floor))} miss at any size: those are ${cause}. A cache that is already warm may miss fewer; see --warm.`,
    ...admissionSentences(advice),
    ...kneeSentences(advice),
    ...(isEstimated(advice) ? ['These figures are estimates, as the trace was read only once.'] : []),
  ];
}

/** Of the policies that a logged cache cannot run, so many of the best are listed. */
const MOST_OUT_OF_REACH = 3;

function rankingTable({ ranking, currentMissRatio, current, system, warm }: Advice): Table {
  const canRun = (policy: string): boolean => policy === current || Object.hasOwn(system?.settings ?? {}, policy);
  const shown = ranking.filter(({ policy }, i) => !system || !warm || i < MOST_OUT_OF_REACH || canRun(policy));
  return tableOf(shown, 1, {
    policy: (each) => each.policy,
    'miss ratio': (each) => ratio(each.missRatio),
    saves: (each) => percent(currentMissRatio > 0 ? 1 - each.missRatio / currentMissRatio : 0),
    from: (each) => (warm ? undefined : each.method === 'exact' ? 'replay' : 'model'),
    ...(system && { [`in ${systemName(system.name)}`]: (each) => (canRun(each.policy) ? 'yes' : 'no') }),
  });
}

function passages(advice: Advice): Passage[] {
  const ranking = rankingTable(advice);
  return advice.warm ? livePassages(advice, ranking) : [{ heading: '', sentences: sentences(advice), table: ranking }];
}

export function adviceText(advice: Advice): string {
  return passages(advice)
    .flatMap(({ sentences, table }) => [
      `${sentences.map(printable).join('\n')}\n`,
      ...(table ? [textTable(table)] : []),
    ])
    .join('\n');
}

export function adviceSections(advice: Advice, result: CurveResult): Section[] {
  const leaders = [advice.current, ...advice.ranking.slice(0, advice.warm ? 0 : 3).map(({ policy }) => policy)];
  const explorer = {
    ...explorerOf(result),
    size: advice.capacity,
    shown: leaders,
    byBytes: advice.objective === 'bytes',
  };
  const remark = advice.warm
    ? 'The curves are for a cache that was already full. Each band should hold the truth, and widens where the recording tells less'
    : 'The curves are learned, but for what was replayed at the advised size. Near a cliff they can be far off, as their bands show';
  const all = passages(advice);
  return all.map(({ heading, sentences, table }, i) => ({
    heading: i > 0 ? heading : [advice.trace, heading.toLowerCase()].filter(Boolean).join(': '),
    answers: sentences,
    table,
    ...(i === (advice.fit ? 1 : 0) && { explorer, text: `${[remark, ...advice.warnings].join('; ')}.` }),
    ...(i === 0 && advice.fit && { charts: causeCharts(breakdownOf(advice, advice.fit, explorer.byBytes)) }),
  }));
}

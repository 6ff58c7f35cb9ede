import type { Advice, AdviceAt } from '../analyse/advice/advise.js';
import type { CurveResult } from '../analyse/mrc.js';
import { formatBytes } from '../trace/units.js';
import { explorerOf } from './curves.js';
import type { Section } from './html.js';
import type { Table } from './table.js';
import { count, counted, percent, printable, ratio, tableOf, textTable } from './table.js';

/** Small ratios keep two digits, and only the whole is 100%. */
function share(value: number): string {
  if (value >= 0.9995 && value < 1) return 'over 99.9%';
  return value > 0 && value < 0.01 ? `${(100 * value).toPrecision(2)}%` : percent(value);
}

function sizeText({ blockSize, objects }: Advice, size: number): string {
  return objects ? formatBytes(size) : `${formatBytes(size * blockSize)} (${counted(size, 'block')})`;
}

const isEstimated = ({ ranking }: Advice): boolean => ranking.every(({ method }) => method !== 'exact');

/** A figure that comes from the model says so. */
function found(advice: Advice, figure: string): string {
  return isEstimated(advice) ? `about ${figure.replace(/^over /, '')}` : figure;
}

function sentencesAt(advice: Advice, at: AdviceAt): string[] {
  const { capacity, policy, missRatio, currentMissRatio, equalSize, doubledMissRatio, saving } = at;
  const { current, objective, accesses, requestedBytes = accesses * advice.blockSize } = advice;
  const [what, misses] = objective === 'bytes' ? ['bytes', 'missed bytes'] : ['accesses', 'misses'];
  const saved = currentMissRatio - missRatio;
  const amount = objective === 'bytes' ? formatBytes(saved * requestedBytes) : count(saved * accesses);
  const part = (value: number): string => found(advice, share(value));
  const outcome = `With ${sizeText(advice, capacity)}, ${part(missRatio)} of ${what} miss`;
  const lines =
    policy === current
      ? [`Keep ${current}. ${outcome}, and no other policy does clearly better.`]
      : [
          `Run ${policy}. ${outcome}, against ${part(currentMissRatio)} under ${current}.`,
          `That saves ${part(saving)} of the ${misses}: ${found(advice, amount)} in this trace.`,
        ];
  if (equalSize < 0.98 * capacity)
    lines.push(
      `${policy} has ${policy === current ? 'the same' : `${current}'s`} miss ratio with ${found(advice, sizeText(advice, equalSize))}, which is ${part(1 - equalSize / capacity)} less cache.`,
    );
  const bought = missRatio > 0 ? 1 - doubledMissRatio / missRatio : 0;
  lines.push(
    bought < 0.001
      ? `Twice the cache would buy ${found(advice, 'nothing')}.`
      : `Twice the cache would bring it to ${part(doubledMissRatio)}, saving ${part(bought)} of the ${misses} that are left.`,
  );
  return lines;
}

function targetSentences(advice: Advice): string[] {
  const { target, current, policy, capacity } = advice;
  if (!target) return [];
  const goal = `a miss ratio of ${share(target.missRatio)}`;
  if (!target.reached) return [`No cache reaches ${goal}. This is for one that holds everything.`];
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
    `No cache gets below ${found(advice, share(advice.floor))}: those are ${cause}.`,
    ...kneeSentences(advice),
    ...(isEstimated(advice) ? ['These figures are estimates, as the trace was read only once.'] : []),
  ];
}

function rankingTable({ ranking, currentMissRatio }: Advice): Table {
  return tableOf(ranking, 1, {
    policy: (each) => each.policy,
    'miss ratio': (each) => ratio(each.missRatio),
    saves: (each) => percent(currentMissRatio > 0 ? 1 - each.missRatio / currentMissRatio : 0),
    from: (each) => (each.method === 'exact' ? 'replay' : 'model'),
  });
}

export function adviceText(advice: Advice): string {
  return `${sentences(advice).map(printable).join('\n')}\n\n${textTable(rankingTable(advice))}`;
}

export function adviceSections(advice: Advice, result: CurveResult): Section[] {
  const leaders = [advice.current, ...advice.ranking.slice(0, 3).map(({ policy }) => policy)];
  return [
    {
      heading: advice.trace,
      answers: sentences(advice),
      text: [
        'The curves are learned, but for what was replayed at the advised size. Near a cliff they can be far off, as their bands show',
        ...advice.warnings,
      ]
        .join('; ')
        .concat('.'),
      explorer: { ...explorerOf(result), size: advice.capacity, shown: leaders, byBytes: advice.objective === 'bytes' },
      table: rankingTable(advice),
    },
  ];
}

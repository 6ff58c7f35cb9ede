import type { Advice, AdviceAt } from '../analyse/advice/advise.js';
import type { CurveResult } from '../analyse/mrc.js';
import { formatBytes } from '../trace/units.js';
import { explorerOf } from './curves.js';
import type { Section } from './html.js';
import type { Table } from './table.js';
import { count, percent, printable, ratio, tableOf, textTable } from './table.js';

/** Small ratios keep two digits. */
const share = (value: number): string =>
  value > 0 && value < 0.01 ? `${(100 * value).toPrecision(2)}%` : percent(value);

function sizeText({ blockSize, objects }: Advice, size: number): string {
  return objects ? formatBytes(size) : `${formatBytes(size * blockSize)} (${count(size)} blocks)`;
}

function sentencesAt(advice: Advice, at: AdviceAt): string[] {
  const { capacity, policy, missRatio, currentMissRatio, equalSize, doubledMissRatio, saving } = at;
  const { current, objective, accesses, requestedBytes = accesses * advice.blockSize } = advice;
  const [what, misses] = objective === 'bytes' ? ['bytes', 'missed bytes'] : ['accesses', 'misses'];
  const saved = currentMissRatio - missRatio;
  const amount = objective === 'bytes' ? formatBytes(saved * requestedBytes) : count(saved * accesses);
  const about = at.ranking[0].method === 'exact' ? '' : 'about ';
  const lines =
    policy === current
      ? [
          `Keep ${current}. With ${sizeText(advice, capacity)}, ${about}${share(missRatio)} of ${what} miss, and no other policy does clearly better.`,
        ]
      : [
          `Run ${policy}. With ${sizeText(advice, capacity)}, ${about}${share(missRatio)} of ${what} miss, against ${share(currentMissRatio)} under ${current}.`,
          `That saves ${share(saving)} of the ${misses}: ${amount} in this trace.`,
        ];
  if (equalSize < 0.98 * capacity)
    lines.push(
      `${policy} has ${policy === current ? 'the same' : `${current}'s`} miss ratio with ${sizeText(advice, equalSize)}, which is ${percent(1 - equalSize / capacity)} less cache.`,
    );
  const bought = missRatio > 0 ? 1 - doubledMissRatio / missRatio : 0;
  lines.push(
    bought < 0.001
      ? 'Twice the cache would buy nothing.'
      : `Twice the cache would bring it to ${share(doubledMissRatio)}, saving ${share(bought)} of the ${misses} that are left.`,
  );
  return lines;
}

function targetSentences(advice: Advice): string[] {
  const { target, current, policy, capacity } = advice;
  if (!target) return [];
  const goal = `a miss ratio of ${share(target.missRatio)}`;
  if (!target.reached) return [`No cache reaches ${goal}. This is for one that holds everything.`];
  const today =
    target.currentSize === null ? `${current} never does` : `${current} needs ${sizeText(advice, target.currentSize)}`;
  return [`${policy} reaches ${goal} with ${sizeText(advice, capacity)}${policy === current ? '' : `; ${today}`}.`];
}

function sentences(advice: Advice): string[] {
  const cause = advice.objects ? 'objects that are new, expired or deleted' : 'first uses';
  const others = (advice.knees ?? []).filter(({ capacity }) => capacity !== advice.capacity);
  return [
    ...targetSentences(advice),
    ...sentencesAt(advice, advice),
    `No cache gets below ${share(advice.floor)}: those are ${cause}.`,
    ...(advice.knees
      ? [`No capacity was given, so this is at a knee: a size past which more cache buys ${advice.current} much less.`]
      : []),
    ...others.map((at) => `At another knee: ${sentencesAt(advice, at)[0]}`),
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

import { type Change, type Offload, type PrefixAdvice, WORTH_ADDING } from '../analyse/prefix/advise.js';
import type { PrefixCurves } from '../analyse/prefix/curves.js';
import { formatTokens, wordsFor } from '../analyse/prefix/words.js';
import { formatBytes } from '../trace/units.js';
import type { Section } from './html.js';
import { LEFT_OUT, prefixChart } from './prefix.js';
import { count, optional, percent, printable, type Table, tableOf, textTable } from './table.js';

const reuse = ({ promptTokens }: PrefixAdvice, hitTokens: number): string => percent(hitTokens / promptTokens);

const gain = (advice: PrefixAdvice, { hitTokens }: Change): number =>
  (hitTokens - advice.hitTokens) / advice.promptTokens;

/** Blocks as a mean rate over all nodes; or as an amount, where the trace has no times. */
function flow({ seconds, blockTokens, blockSize }: PrefixAdvice, blocks: number): string {
  const each = blocks / (seconds ?? 1);
  const amount = blockSize > 0 ? formatBytes(each * blockSize) : formatTokens(each * blockTokens);
  return seconds ? `${amount}/s` : amount;
}

function outcome(advice: PrefixAdvice, change: Change): string {
  return `${reuse(advice, change.hitTokens)} (+${(100 * gain(advice, change)).toFixed(1)} points)`;
}

function offloadSentence(advice: PrefixAdvice, change: Change): string {
  const { size, shared, written, peakWritten } = change.offload as Offload;
  const { nodes, seconds } = advice;
  const amount = wordsFor(advice).size(size);
  const tier = shared
    ? `One store of ${amount} for all nodes`
    : `An offload tier of ${amount}${nodes > 1 ? ' on each node' : ''}`;
  const peak =
    seconds && seconds > 120 ? `, and ${flow({ ...advice, seconds: 60 }, peakWritten)} in the busiest minute` : '';
  const span = `${nodes > 1 && !shared ? 'over all nodes ' : ''}${seconds ? 'on average' : 'in this trace'}${peak}`;
  return `${tier} would bring it to ${outcome(advice, change)}, which is most of what any size adds. It takes ${flow(advice, written)} of writes ${span}.`;
}

function routingSentences(advice: PrefixAdvice): string[] {
  const { nodes, affinity, store } = advice;
  if (nodes === 1) return ['This is for one node. For several, give --nodes, to see what sticky routing would add.'];
  const sticky =
    affinity &&
    (gain(advice, affinity) < WORTH_ADDING
      ? `Sticky routing would not help: it reuses ${reuse(advice, affinity.hitTokens)}.`
      : `Sticky routing would bring it to ${outcome(advice, affinity)} with no more memory; the busiest node then gets ${percent(affinity.busiest)} of the requests.`);
  return [...(sticky ? [sticky] : []), ...(store ? [offloadSentence(advice, store)] : [])];
}

function sizeSentences({ target, knees }: PrefixAdvice): string[] {
  if (knees) {
    const choice =
      knees.length > 0 ? 'at a knee, past which more cache buys less' : 'for a tenth of all that the trace touches';
    return [`No capacity was given, so this is ${choice}. Give the GPU's KV cache as --capacity, such as 500ktok.`];
  }
  if (!target) return [];
  const goal = `a miss ratio of ${percent(target.missRatio)}`;
  return [
    target.reached
      ? `This is the least GPU cache that reaches ${goal}.`
      : `No GPU cache reaches ${goal}. This is for one that holds everything.`,
  ];
}

function sentences(advice: PrefixAdvice): string[] {
  const { capacity, nodes, route, hitTokens, mostHitTokens, doubledMissRatio, offload } = advice;
  const where = nodes > 1 ? ` on each of ${count(nodes)} nodes, routed by ${route}` : '';
  return [
    `With a GPU cache of ${wordsFor(advice).size(capacity)}${where}, ${reuse(advice, hitTokens)} of prompt tokens are reused.`,
    ...sizeSentences(advice),
    `The most that any cache reuses in this trace is ${reuse(advice, mostHitTokens)}: the rest is new, or ends a prompt.`,
    `Twice the GPU cache would reuse ${percent(1 - doubledMissRatio)}.`,
    offload
      ? offloadSentence(advice, offload)
      : `An offload tier${nodes > 1 ? ' on each node' : ''} would add less than ${100 * WORTH_ADDING} points, at any size.`,
    ...routingSentences(advice),
    LEFT_OUT,
  ];
}

function changeTable(advice: PrefixAdvice): Table {
  const { route, hitTokens, changes, nodes, blockTokens } = advice;
  const { shortSize } = wordsFor(advice);
  const kind = ({ shared, admit }: Offload): string =>
    `${shared ? 'shared' : 'private'}${admit > 1 ? `, admit=${admit}` : ''}`;
  return tableOf<Change>([{ route, hitTokens, busiest: 0 }, ...changes], nodes > 1 ? 2 : 1, {
    route: (change) => (nodes > 1 ? change.route : undefined),
    'offload tier': ({ offload }) => (offload ? kind(offload) : 'none'),
    size: ({ offload }) => optional(offload?.size, shortSize),
    reused: (change) => reuse(advice, change.hitTokens),
    writes: ({ offload }) => optional(offload?.written, (blocks) => flow(advice, blocks)),
    loads: ({ offload }) => optional(offload?.hitTokens, (tokens) => flow(advice, tokens / blockTokens)),
  });
}

export function prefixAdviceText(advice: PrefixAdvice): string {
  const table = advice.changes.length > 0 ? `\n${textTable(changeTable(advice))}` : '';
  return `${sentences(advice).map(printable).join('\n')}\n${table}`;
}

export function prefixAdviceSection(advice: PrefixAdvice, curves: PrefixCurves): Section {
  return {
    heading: advice.trace,
    answers: sentences(advice),
    text: ['Every figure is from an exact replay.', ...advice.warnings.map((warning) => `Note: ${warning}.`)].join(' '),
    charts: [prefixChart("By the size of a node's GPU cache", curves)],
    table: changeTable(advice),
  };
}

// Advice for a cache that is running. It leads with what its operator can change, and a policy comes last.

import type { Advice } from '../analyse/advice/advise.js';
import { formatSeconds } from '../trace/units.js';
import { admissionSentences } from './admission.js';
import { percent, type Table } from './table.js';
import {
  bandText,
  breakdownOf,
  causeTable,
  fitSentences,
  groupTable,
  reachSentences,
  sentenceOf,
  share,
  sizeText,
  systemName,
} from './warm.js';

/** A part of the advice: some sentences, and then perhaps a table. */
export interface Passage {
  readonly heading: string;
  readonly sentences: readonly string[];
  readonly table?: Table;
}

/** Below this, a miss ratio that no size cures is not worth a sentence. */
const LEAST_FLOOR = 0.005;

function targetSentences(advice: Advice): string[] {
  const { target, current, floor, warm } = advice;
  if (!target || !warm) return [];
  const goal = `a miss ratio of ${share(target.missRatio)}`;
  if (target.currentSize !== null) {
    const isGuess = warm.needs && target.currentSize > warm.reach;
    return [
      `For ${goal}, ${current} needs ${isGuess ? 'at a guess' : 'about'} ${sizeText(advice, target.currentSize)}.`,
    ];
  }
  return [
    target.missRatio < floor
      ? `No size reaches ${goal}.`
      : `No size that this recording can tell of reaches ${goal} under ${current}; a larger one may.`,
  ];
}

function sizeSentences(advice: Advice): string[] {
  const { capacity, bySize, fit, floor, current, objective } = advice;
  if (!bySize) return [];
  const what = objective === 'bytes' ? 'of the bytes' : fit ? 'of reads' : 'of accesses';
  const isOwn = capacity === (fit?.currentSize ?? fit?.size);
  // Where the size is a guess, its multiples are still known to be multiples.
  const sized = (size: number): string =>
    isOwn && !fit?.isSizeFound && !fit?.currentSize ? '' : ` (${sizeText(advice, size)})`;
  const ttl = fit?.ttl && (fit.ttl.seconds === 0 ? 'no TTL' : `a TTL of ${formatSeconds(fit.ttl.seconds)}`);
  const unit = objective === 'bytes' ? ` ${what}` : '';
  const subject = fit ? 'it' : `a warm ${current} cache`;
  const incurable = fit ? 'never cached, expired or purged' : 'expired or deleted';
  return [
    (!isOwn || ttl || objective === 'bytes') &&
      `With ${[sizeText(advice, capacity), ttl].filter(Boolean).join(' and ')}, ${subject} would miss ${bandText(bySize.same)} ${what}.`,
    `Half ${isOwn ? 'the cache' : 'that'}${sized(capacity / 2)} would miss ${bandText(bySize.half)}${unit}.`,
    `Twice ${isOwn ? 'the cache' : 'that'}${sized(2 * capacity)} would miss ${bandText(bySize.twice)}${unit}.`,
    floor >= LEAST_FLOOR && `At least ${percent(floor)}${unit} would miss at any size: those are ${incurable}.`,
    ...reachSentences(advice),
    fit &&
      !fit.currentSize &&
      !isOwn &&
      'Sizes are what the cache holds of these objects; --current-size turns them into configured ones.',
  ].filter((sentence) => typeof sentence === 'string');
}

function policySentences(advice: Advice): string[] {
  const { policy, current, missRatio, currentMissRatio, saving, equalSize, capacity, system, ranking } = advice;
  if (advice.isTooShortToRank)
    return [`Keep ${current}: at this size, the recording is too short to compare policies.`];
  if (policy === current) return [`Keep ${current}: no other policy does clearly better.`];
  const at =
    advice.fit && capacity !== (advice.fit.currentSize ?? advice.fit.size) ? ` with ${sizeText(advice, capacity)}` : '';
  const gain = `would miss about ${share(missRatio)}${at}, against ${share(currentMissRatio)} under ${current}`;
  const worth =
    equalSize < 0.98 * capacity
      ? [
          `That saves ${share(saving)} of the misses, or at the same miss ratio ${share(1 - equalSize / capacity)} of the cache.`,
        ]
      : [];
  if (!system) return [`If your cache can run ${policy}, it ${gain}.`, ...worth];
  const settingOf = (name: string): string | undefined =>
    Object.hasOwn(system.settings, name) ? system.settings[name] : undefined;
  if (settingOf(policy)) return [`${policy} ${gain}. In ${systemName(system.name)}, ${settingOf(policy)}.`, ...worth];
  const runnable = ranking.find((each) => settingOf(each.policy) && each.missRatio < 0.98 * currentMissRatio);
  return [
    `${systemName(system.name)} cannot run ${policy}, which ${gain}.`,
    ...(runnable
      ? [
          `${runnable.policy} would miss about ${share(runnable.missRatio)}. In ${systemName(system.name)}, ${settingOf(runnable.policy)}.`,
        ]
      : []),
  ];
}

function choiceSentences({ knees, current }: Advice): string[] {
  if (!knees) return [];
  const place =
    knees.length > 0
      ? `at a knee: a size past which more cache buys ${current} much less`
      : 'for a tenth of what the recording can tell of';
  return [`No capacity was given, so this is ${place}. Give --capacity or --target.`];
}

export function livePassages(advice: Advice, ranking: Table): Passage[] {
  const { fit, unfitted } = advice;
  const sizes = [...targetSentences(advice), ...sizeSentences(advice), ...choiceSentences(advice)];
  const policies = {
    heading: 'Policies',
    sentences: policySentences(advice),
    table: advice.isTooShortToRank ? undefined : ranking,
  };
  const rules = admissionSentences(advice);
  const admission = rules.length > 0 ? [{ heading: 'What to store', sentences: rules }] : [];
  if (!fit) {
    const refusal = unfitted ? [sentenceOf(unfitted), "So the log's outcomes are not used here."] : [];
    const assumed = 'This takes every object to be cached, for as long as there is room or its TTL allows.';
    return [
      { heading: 'Sizes', sentences: [...refusal, ...sizes, ...(advice.objects ? [assumed] : [])] },
      ...admission,
      policies,
    ];
  }
  const inBytes = advice.objective === 'bytes';
  const misses = breakdownOf(advice, fit, inBytes);
  const hasMisses = fit.observedMissRatio > 0;
  const rough = hasMisses && !fit.isExplained ? ['So the causes below are rough, and the bands are widened.'] : [];
  return [
    {
      heading: 'What the cache did',
      sentences: [...fitSentences(advice, fit, inBytes), ...rough],
      table: hasMisses ? causeTable(misses) : undefined,
    },
    { heading: 'Other sizes', sentences: sizes, table: hasMisses ? groupTable(misses) : undefined },
    ...admission,
    policies,
  ];
}

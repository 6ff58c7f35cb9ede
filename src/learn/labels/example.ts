import { sum } from '../../base/statistics.js';
import type { Policy } from '../../cache/policy.js';
import { ExactMisses } from '../../curve/exact/exact-misses.js';
import { recyclable } from '../../curve/exact/key-stack.js';
import { type MissCount, weightedRecording } from '../../curve/exact/recording.js';
import { replayEach } from '../../curve/exact/replay.js';
import { type AccessList, countedIn, DELETE } from '../../trace/batch.js';
import { KeyTable } from '../../trace/keys/key-table.js';
import { batchesOf, sliceOf } from '../../trace/load.js';
import type { Architecture, Effort, Inputs, MonitorSettings } from '../architecture.js';
import type { Example } from './shard.js';

/** How a warm cache's counts fade, as in a loop: the window is cut into equal parts, and each ends with a decay. */
export interface Fading {
  readonly parts: number;
  readonly decay: number;
}

const COLD: Fading = { parts: 1, decay: 1 };

function partsOf(window: AccessList, { parts }: Fading): AccessList[] {
  const edge = (part: number): number => Math.round((part * window.ids.length) / parts);
  return Array.from({ length: parts }, (_, part) => sliceOf(window, edge(part), edge(part + 1)));
}

/** For each policy, its miss ratios at each size. The caches start cold; with fading, early misses count for less. */
function exactRatios(
  window: AccessList,
  sizes: readonly number[],
  policies: readonly Policy[],
  fading: Fading,
): MissCount[][] {
  const { ids, keys, flags } = window;
  if (!window.bytes && fading === COLD) {
    const [exact, recycle] = recyclable(() => new ExactMisses({ policies }));
    for (const batch of batchesOf(window)) exact.add(batch);
    const counts = exact.missesAt(sizes);
    recycle();
    return counts.map((own) => own.map((count) => [count / ids.length, count / ids.length]));
  }
  const [table, accesses] = [new KeyTable(), new Int32Array(ids.length)];
  table.intern(
    Int32Array.from({ length: 2 * ids.length }, (_, i) => keys[2 * ids[i >> 1] + (i & 1)]),
    ids.length,
    accesses,
  );
  const bytes = window.bytes?.map((size, i) => ((flags?.[i] ?? 0) & DELETE ? 0 : size));
  const weights = new Float32Array(ids.length);
  let at = 0;
  for (const [part, { ids: own }] of partsOf(window, fading).entries()) {
    weights.fill(fading.decay ** (fading.parts - 1 - part), at, at + own.length);
    at += own.length;
  }
  const both = bytes
    ? [weights.map((weight, i) => (bytes[i] > 0 ? weight : 0)), weights.map((weight, i) => weight * bytes[i])]
    : [weights];
  const recording = weightedRecording({ accesses, footprint: table.size, bytes }, both);
  const [total, totalBytes = total] = both.map((each) => sum(each) || 1);
  return policies.map((policy) =>
    replayEach(recording, policy, sizes).map(([misses, missed]) => [misses / total, missed / totalBytes]),
  );
}

function joined(parts: readonly Iterable<number>[]): Float32Array {
  return new Float32Array(parts.flatMap((part) => [...part]));
}

/** What a network is given for a window, and the exact answers. It has the sizes once for each effort. A window of objects gives two examples. */
export function examplesOf(
  window: AccessList,
  sizes: number[],
  architecture: Architecture,
  policies: readonly Policy[],
  efforts: readonly (Effort | undefined)[],
  settings: MonitorSettings = {},
  fading: Fading = COLD,
): Example[] {
  const job = { sizes, objects: window.bytes !== undefined };
  const [monitor, recycle] = recyclable(() => architecture.monitor(Math.max(...sizes), { ...settings, job }));
  let accesses = 0;
  for (const [i, part] of partsOf(window, fading).entries()) {
    if (i > 0) monitor.fade(fading.decay);
    accesses *= fading.decay;
    for (const batch of batchesOf(job.objects ? part : { ...part, flags: undefined })) {
      const counted = countedIn(batch);
      monitor.add(batch, counted);
      accesses += counted;
    }
  }
  const closed = monitor.close(accesses);
  const all = efforts.map((effort) => closed(sizes, policies, effort));
  recycle();
  const ratios = exactRatios(window, all[0].sizes, policies, fading);
  const example = (parts: Inputs[], measure: 0 | 1): Example => ({
    ...parts[0],
    sizes: parts.flatMap((part) => part.sizes),
    features: joined(parts.map((part) => part.features)),
    base: joined(parts.map((part) => part.base)),
    unit: joined(parts.map((part) => part.unit)),
    terms: parts[0].terms?.map((_, p) => joined(parts.map((part) => part.terms?.[p] ?? []))),
    missRatios: ratios.map((each) => joined(parts.map(() => each.map((pair) => pair[measure])))),
    measure: job.objects ? (['requests', 'bytes'] as const)[measure] : undefined,
    isWarm: fading === COLD ? undefined : true,
  });
  const byBytes = all.flatMap((part) => part.byBytes ?? []);
  return job.objects ? [example(all, 0), example(byBytes, 1)] : [example(all, 0)];
}

import { basename } from 'node:path';
import { checkInteger, InputError } from '../../base/errors.js';
import { runInPool, threadCount } from '../../base/pool.js';
import type { DataSet, LabelOptions } from '../labels/data-set.js';
import { Network } from '../runtime.js';
import { type Scores, score } from './calibrate.js';
import { examplesIn, type FitTask } from './networks.js';

export interface Fold {
  /** The traces that this fold's networks never saw, alone or in a mix. */
  readonly leftOut: readonly string[];
  readonly task: FitTask;
  readonly files: readonly Uint8Array[];
  /** On the windows of those traces. */
  readonly scores: Scores[];
}

/** Traces whose names start with the same word (P2 and P3, wdev_1 and wdev_3) are too alike to test one another. */
function familyOf(name: string): string {
  return /^[a-z]+/i.exec(basename(name))?.[0].toLowerCase() ?? name;
}

/** Deals the families to the folds in turn. If there are too few of them, each trace stands alone. */
export function dealFolds(names: readonly string[], folds: number): string[][] {
  checkInteger('--folds', folds, 2);
  if (names.length < folds) throw new InputError(`${folds} folds need as many traces, and there are ${names.length}`);
  const groupOf = new Set(names.map(familyOf)).size >= folds ? familyOf : (name: string): string => name;
  const groups = [...new Set(names.map(groupOf))].sort();
  return Array.from({ length: folds }, (_, fold) =>
    names.filter((name) => groups.indexOf(groupOf(name)) % folds === fold),
  );
}

export async function crossValidate(whole: FitTask, folds: number, options: LabelOptions): Promise<Fold[]> {
  const { dataSet } = whole;
  if (!dataSet.shards.some((shard) => shard.kind === 'consecutive')) {
    throw new InputError(`${dataSet.folder}: this data set has no windows to cross-validate on; label it with --folds`);
  }
  const leftOuts = dealFolds(
    dataSet.traces.map((trace) => trace.name),
    folds,
  );
  const touches = (leftOut: readonly string[]) => (shard: DataSet['shards'][number]) =>
    shard.traces.some((name) => leftOut.includes(name));
  const tasks = leftOuts.map((leftOut) => {
    const shards = dataSet.shards.filter((shard) => !touches(leftOut)(shard));
    return {
      ...whole,
      dataSet: { ...dataSet, shards, traces: dataSet.traces.filter(({ name }) => !leftOut.includes(name)) },
    };
  });
  let done = 0;
  options.onProgress?.('cross-validating', 0, folds);
  const trained = await runInPool<FitTask, Uint8Array[]>(
    'dist/learn/training/fold-worker.js',
    tasks,
    threadCount(options.threads),
    () => options.onProgress?.('cross-validating', ++done, folds),
  );
  const results: Fold[] = [];
  for (const [i, leftOut] of leftOuts.entries()) {
    const isOwnWindow = (shard: DataSet['shards'][number]): boolean =>
      ['consecutive', 'validation'].includes(shard.kind) && touches(leftOut)(shard);
    const scores = score(
      dataSet,
      trained[i].map((file) => new Network(file)),
      await examplesIn(dataSet, isOwnWindow),
    );
    results.push({ leftOut, task: tasks[i], files: trained[i], scores });
  }
  return results;
}

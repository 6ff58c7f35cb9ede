import { join } from 'node:path';
import type { Command } from 'commander';
import { sum } from '../base/statistics.js';
import { type LabelOptions, labelTraces, saveIndex, windowsByKind } from '../learn/labels/data-set.js';
import { count, printable } from '../report/table.js';
import { jsonFlag, list, seedFlag, threadsFlag, windowFlag, withLabelFlags, withTraceFlags } from './flags.js';
import { checkNotInput } from './inputs.js';
import { print, printJson, progressBar } from './output.js';

export interface DataSetFlags extends LabelOptions {
  out: string;
  policy?: string[];
  json?: boolean;
}

/** The flags that `label` and `train` share. */
export function withDataSetFlags(command: Command): Command {
  command
    .option('--traces <paths...>', 'files, folders, or builtin: for the built-in workloads')
    .option('--validate <paths...>', 'whole other traces to validate on (default: the last 10% of each)')
    .option('--policy <list>', 'policies (default: all online ones; for paper fifo,lru,2q,arc)', list)
    .option('--max-size <size>', "label sizes up to this one (default: by each window's footprint)");
  for (const flag of [windowFlag, seedFlag, threadsFlag, jsonFlag]) command.addOption(flag());
  return withLabelFlags(command);
}

/** The traces that are named one by one. A folder's JSON files are not read. */
export function tracesNamed({ traces = [], validate = [] }: DataSetFlags): string[] {
  return [...traces, ...validate].filter((path) => path.endsWith('.json'));
}

export function describeWindows(windows: Record<string, number>): string {
  const kinds = Object.entries(windows).map(([kind, number]) => `${count(number)} ${kind}`);
  return `${count(sum(Object.values(windows)))} windows (${kinds.join(', ')})`;
}

export function define(command: Command): void {
  withTraceFlags(withDataSetFlags(command.requiredOption('--out <folder>', 'the folder of the data set')));
  command.action(async (flags: DataSetFlags) => {
    checkNotInput([join(flags.out, 'dataset.json')], tracesNamed(flags));
    const dataSet = await labelTraces({
      ...flags,
      policies: flags.policy,
      labels: flags.out,
      onProgress: await progressBar(),
    });
    await saveIndex(dataSet);
    const { arch, policies, replayed } = dataSet;
    const [windows, shards] = [windowsByKind(dataSet), dataSet.shards.length];
    if (flags.json) await printJson({ labels: flags.out, arch, policies, windows, shards, replayedShards: replayed });
    else
      await print(
        `${printable(flags.out)}: ${describeWindows(windows)} in ${shards} shards, of which ${replayed} are new\n`,
      );
  });
}

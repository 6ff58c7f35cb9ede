import { join } from 'node:path';
import type { Command } from 'commander';
import { MANIFEST_FILE } from '../learn/manifest.js';
import { type TrainSummary, trainModel } from '../learn/training/train.js';
import { printable, ratio, textTable } from '../report/table.js';
import { integer, withTraceFlags } from './flags.js';
import { checkNotInput } from './inputs.js';
import { type DataSetFlags, describeWindows, tracesNamed, withDataSetFlags } from './label.js';
import { print, printJson, progressBar } from './output.js';

function summaryText(summary: TrainSummary): string {
  const { leftOut } = summary;
  const rows = summary.policies.map((policy) => [
    policy,
    ...[summary.validationMaeByPolicy, ...(leftOut ? [leftOut.medianMae, leftOut.meanMae] : [])].map((errors) =>
      ratio(errors[policy]),
    ),
  ]);
  const header = ['policy', 'validation MAE', ...(leftOut ? ['left out: median', 'mean'] : [])];
  const lines = [
    `wrote a ${summary.arch} model to ${summary.model}`,
    `trained on ${describeWindows(summary.windows)}; validated on ${summary.validationWindows}`,
    `labels are kept in ${summary.labels}; ${summary.replayedShards} shards were new`,
  ];
  return `${lines.map(printable).join('\n')}\n${textTable({ header, rows, nameColumns: 1 })}`;
}

export function define(command: Command): void {
  command
    .requiredOption('--out <folder>', 'where to write the model')
    .option(
      '--labels <folder>',
      'where labels are kept (default: lpca/labels in your cache folder); without --traces, a data set to train on',
    )
    .option('--epochs <count>', 'the most passes over the data', integer);
  withTraceFlags(
    withDataSetFlags(command),
    'a model to fine-tune (a folder, residual or paper); or where to start in each trace (1000req, 10min)',
  );
  command.action(async (flags: DataSetFlags) => {
    // `--from` is a position in every command. Here it may also be a model, which is never spelled like one.
    const isModel = flags.from !== undefined && !/^(0|[\d.]+\s*(req|ns|us|ms|s|sec|min|h|d))$/i.test(flags.from);
    const from = isModel ? { fromModel: flags.from, from: undefined } : {};
    checkNotInput([join(flags.out, MANIFEST_FILE)], tracesNamed(flags));
    const summary = await trainModel({ ...flags, ...from, policies: flags.policy, onProgress: await progressBar() });
    await (flags.json ? printJson(summary) : print(summaryText(summary)));
  });
}

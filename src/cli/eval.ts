import { type Command, Option } from 'commander';
import type { Evaluated } from '../analyse/eval/evaluate.js';
import { PROTOCOLS } from '../analyse/eval/protocols.js';
import { type EvalOptions, evaluate } from '../analyse/eval/run.js';
import {
  errorCharts,
  evaluationCsv,
  evaluationSections,
  experimentTable,
  summarise,
  summaryTable,
} from '../report/evaluation.js';
import { textTable } from '../report/table.js';
import {
  integer,
  jsonFlag,
  list,
  METHOD_HELP,
  windowFlag,
  withLabelFlags,
  withMethodFlags,
  withPictureFlags,
  withSizeFlags,
  withTraceFlags,
} from './flags.js';
import { checkNotInput } from './inputs.js';
import { notice, type PictureFlags, print, printJson, progressBar, savePictures } from './output.js';

interface Flags extends EvalOptions, PictureFlags {
  policy?: string[];
  method?: string[];
  json?: boolean;
  csv?: boolean;
}

async function run(flags: Flags): Promise<void> {
  checkNotInput([flags.plot, flags.report], [...flags.traces, flags.model]);
  const rows: Evaluated[] = [];
  for await (const row of evaluate({
    ...flags,
    policies: flags.policy,
    methods: flags.method,
    onProgress: await progressBar(),
  })) {
    rows.push(row);
    if (flags.json) await printJson({ ...row, sample: undefined });
    else notice(`measuring ${row.trace}…`);
  }
  if (flags.csv) await print(evaluationCsv(rows));
  if (!flags.csv && !flags.json) {
    if (flags.protocol && flags.protocol !== 'left-out') await print(`${textTable(experimentTable(rows))}\n`);
    await print(textTable(summaryTable(summarise(rows))));
  }
  await savePictures(
    flags,
    'Curve methods compared',
    () => errorCharts(rows),
    () => evaluationSections(rows),
  );
}

export function define(command: Command): void {
  command
    .requiredOption('--traces <paths...>', 'files, folders, or builtin:')
    .option('--policy <list>', "policies (default: fifo,lru,2q,arc; with --model, the model's)", list)
    .option('--method <list>', 'methods (default: all; under a protocol learned,shards,minisim)', list)
    .addOption(windowFlag())
    .addOption(
      new Option(
        '--protocol <name>',
        "train and test by one of the paper's validations, or leave workloads out",
      ).choices(PROTOCOLS),
    )
    .option('--labels <folder>', 'under a protocol: where labels are kept')
    .option('--epochs <count>', 'under a protocol: the most passes over the data', integer)
    .addOption(jsonFlag())
    .addOption(new Option('--csv', 'print CSV').conflicts('json'))
    .addHelpText(
      'after',
      `${METHOD_HELP}\n  paper           the paper's network\n  lru             the exact LRU curve, used as it is`,
    );
  withTraceFlags(
    withLabelFlags(withMethodFlags(withSizeFlags(withPictureFlags(command), "half of each window's footprint"))),
  ).action(run);
}

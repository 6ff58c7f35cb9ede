#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { Command, CommanderError, InvalidArgumentError } from 'commander';
import { fileError, InputError } from '../base/errors.js';
import { adviseSampling } from '../base/memory.js';
import { packagePath } from '../base/package-path.js';
import { fitAddressSpace } from './address-space.js';
import { samplingAdvice } from './memory-advice.js';
import { FAILURE_EXIT, log, outputExit, watchOutput } from './output.js';
import { keepPrivate } from './secrets.js';
import { clearStatus, showStatus } from './status-line.js';

/** A command's file is loaded only when it is asked for. */
const COMMANDS: Record<string, [description: string, load: () => Promise<{ define(command: Command): void }>]> = {
  advise: ['say which policy to run, and what more or less cache would do', () => import('./advise.js')],
  stats: ['describe a trace', () => import('./stats.js')],
  mrc: ['find how the miss ratio depends on cache size', () => import('./mrc.js')],
  tiers: ['find the cheapest tiers of cache, or what given ones do', () => import('./tiers.js')],
  infer: ['predict curves window by window, with a model', () => import('./infer.js')],
  allocate: ['plan how to divide a cache', () => import('./allocate.js')],
  simulate: ['replay traces through resizing caches, and compare schemes', () => import('./simulate.js')],
  inspect: ['find what more or less memory would do for a live Redis', () => import('./inspect.js')],
  control: ['share a memory budget between Redis instances', () => import('./control.js')],
  train: ['train a model, and export it to ONNX', () => import('./train.js')],
  label: ['build a labelled data set, without training', () => import('./label.js')],
  worker: ['label for lpca label or lpca train on another machine', () => import('./worker.js')],
  eval: ['measure the error, time and memory of each method', () => import('./eval.js')],
  features: ["print the LPCA paper's 116 features for each window", () => import('./features.js')],
  convert: ['write a trace as keys, oracle-general records, or a table of objects', () => import('./convert.js')],
  generate: ['write the built-in synthetic workloads', () => import('./generate.js')],
};

async function main(args: string[]): Promise<void> {
  const program = new Command('lpca')
    .description('Miss-ratio curves for any replacement policy, and cache allocation from them.')
    .version(JSON.parse(readFileSync(packagePath('package.json'), 'utf8')).version)
    .configureOutput({
      outputError: (text) =>
        log(
          text
            .replace(/^error: /, '')
            .trim()
            .replaceAll('\n', ' '),
        ),
    })
    .hook('preAction', (_, command) => {
      const advice = samplingAdvice(command.name(), command.opts());
      if (advice) adviseSampling(advice);
    })
    .exitOverride();
  for (const [name, [description, load]] of Object.entries(COMMANDS)) {
    const command = program.command(name).description(description);
    if (args.slice(0, 2).includes(name)) (await load()).define(command);
  }
  if (args.some((arg) => /^(inspect|control|worker|--queue(=.*)?)$/.test(arg))) keepPrivate(args);
  await program.parseAsync(args, { from: 'user' });
}

watchOutput();

await fitAddressSpace();
showStatus();
let exitCode = 0;
try {
  await main(process.argv.slice(2));
} catch (thrown) {
  const error = fileError((thrown as NodeJS.ErrnoException).path ?? 'a file', thrown);
  if (error instanceof InputError || error instanceof InvalidArgumentError) log(error.message);
  else if (!(error instanceof CommanderError)) throw error;
  exitCode = error instanceof CommanderError && error.exitCode === 0 ? 0 : FAILURE_EXIT;
}
clearStatus();
// A command may be done while a pipe that it was reading is still open.
process.stdout.write('', () =>
  process.stderr.write('', () => setImmediate(() => process.exit(exitCode || outputExit))),
);

#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { Command, CommanderError, InvalidArgumentError } from 'commander';
import { fileError, InputError } from '../base/errors.js';
import { adviseSampling } from '../base/memory.js';
import { packagePath } from '../base/package-path.js';
import { fitAddressSpace } from './address-space.js';
import { addCommands } from './commands.js';
import { samplingAdvice } from './memory-advice.js';
import { FAILURE_EXIT, log, outputExit, watchOutput } from './output.js';
import { keepPrivate } from './secrets.js';
import { clearStatus, showStatus } from './status-line.js';

async function main(args: string[]): Promise<void> {
  const program = new Command('lpca')
    .description('Find how large a cache should be, which policy it should run, and how to divide it.')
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
  await addCommands(program, args);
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

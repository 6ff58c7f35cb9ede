import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { type Command, Option } from 'commander';
import { writeAtomically } from '../base/atomic-write.js';
import { InputError } from '../base/errors.js';
import { asKeys, asObjectCsv, asOracleGeneral } from '../trace/convert.js';
import { openTraces, shortName, type TraceSetOptions } from '../trace/folders.js';
import { expandPaths } from '../trace/paths.js';
import { withTraceFlags } from './flags.js';
import { checkNotInput, firstTrace, ONE_TRACE_HELP } from './inputs.js';
import { exitOnSignal, print } from './output.js';

const WRITERS = {
  keys: { write: asKeys, extension: 'txt' },
  'oracle-general': { write: asOracleGeneral, extension: 'oracleGeneral' },
  csv: { write: asObjectCsv, extension: 'csv' },
};
type Target = keyof typeof WRITERS;

const isTarget = (name: string | undefined): name is Target => name !== undefined && Object.hasOwn(WRITERS, name);

export function define(command: Command): void {
  command
    .argument('<trace...>', ONE_TRACE_HELP)
    .addOption(new Option('--as <format>', 'the format to write').choices(Object.keys(WRITERS)))
    .option('--out <path>', 'a file; or, for a folder or --split-volumes, a folder (default: standard output)');
  withTraceFlags(command).action(async (paths: string[], given: TraceSetOptions & { as?: Target; out?: string }) => {
    // `--to keys` is what one would guess, and no position is spelled like a format.
    const flags = isTarget(given.to) ? { ...given, as: given.to, to: undefined } : given;
    const { out } = flags;
    if (!flags.as) throw new InputError('name the format to write: --as keys, --as oracle-general or --as csv');
    const { write, extension } = WRITERS[flags.as];
    const path = firstTrace(paths, flags);
    const files = flags.merge ? paths : await expandPaths([path], flags);
    const isMany = flags.splitVolumes || files[0] !== path;
    // An archive may hold one trace or many, so there the output decides.
    const isFolder = out !== undefined && (out.endsWith('/') || (existsSync(out) && statSync(out).isDirectory()));
    if (isMany && !out) throw new InputError('several traces need --out, a folder to write them to');
    if (!out && flags.as === 'oracle-general' && process.stdout.isTTY)
      throw new InputError('this format is binary; pass --out FILE');
    exitOnSignal();
    const written = new Set<string>();
    for await (const trace of openTraces(files, flags)) {
      const isMember = trace.name.startsWith(`${path === '-' ? 'standard input' : path}/`);
      const target =
        out && (isMany || (isMember && (isFolder || !/\.\w+$/.test(out)))) && out !== '-'
          ? join(out, `${shortName(trace.name).replace(/[^\w.-]/g, '_')}.${extension}`)
          : out;
      if (!target || target === '-') {
        if (isMember && !isMany && written.has('-'))
          throw new InputError('several traces need --out, a folder to write them to');
        written.add('-');
        for await (const chunk of write(trace)) await print(chunk);
        continue;
      }
      checkNotInput([target], files);
      if (written.has(target))
        throw new InputError(`two traces would both be written to ${target}; convert them one by one`);
      written.add(target);
      await writeAtomically(target, write(trace));
    }
  });
}

import { existsSync, fstatSync, readdirSync, statSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { InputError } from '../base/errors.js';
import { fileBehind, isCompanion } from '../trace/sources.js';

function identityOf(path: string): string | undefined {
  try {
    const found = path === '-' ? fstatSync(0) : statSync(path);
    return found.isFile() ? `${found.dev} ${found.ino}` : undefined;
  } catch {
    return undefined;
  }
}

/** The files behind an input: those of a folder, the archive of a member, or the one redirected to standard input. */
function filesOf(input: string): string[] {
  const path = input === '-' ? input : fileBehind(input);
  if (path === '-' || !existsSync(path) || !statSync(path).isDirectory()) return [path];
  const names = readdirSync(path, { recursive: true, encoding: 'utf8' });
  return names
    .filter((name) => !isCompanion(basename(name)) || name.endsWith('manifest.json'))
    .map((name) => join(path, name));
}

/** An output must replace neither an input, by whatever name or link, nor another output. */
export function checkNotInput(given: readonly (string | undefined)[], inputs: readonly (string | undefined)[]): void {
  const outputs = given.filter((output) => output !== undefined);
  const twice = outputs.find((output, i) => outputs.findIndex((other) => resolve(other) === resolve(output)) < i);
  if (twice) throw new InputError(`${twice} is named for two outputs; give each a name of its own`);
  const existing = outputs.filter((output) => output !== '-' && identityOf(output));
  if (existing.length === 0) return;
  const taken = new Set(inputs.flatMap((input) => (input === undefined ? [] : filesOf(input))).map(identityOf));
  const clash = existing.find((output) => taken.has(identityOf(output)));
  if (clash) throw new InputError(`${clash} is an input; choose another name for the output`);
}

export const ONE_TRACE_HELP = 'one trace; or with --merge, a folder or several files';

/** For a command that takes one trace, which may be merged from several paths. */
export function firstTrace(paths: readonly string[], { merge }: { merge?: boolean }): string {
  if (paths.length === 1 || merge) return paths[0];
  throw new InputError(`this command takes one trace, not ${paths.length}; --merge reads several files as one`);
}

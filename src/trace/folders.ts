import { readdir, realpath, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { fileError, InputError, type Notify } from '../base/errors.js';
import { asksForObjects } from './objects/rules.js';
import { tracesAt } from './open.js';
import type { TraceOptions } from './options.js';
import { splitVolumes } from './select.js';
import { BUILT_IN, fileBehind, isCompanion, skippingText } from './sources.js';
import type { Trace } from './trace.js';

export interface TraceSetOptions extends TraceOptions {
  /** Takes each volume of a trace as a trace of its own. */
  splitVolumes?: boolean;
}

async function filesIn(
  folder: string,
  visited: Set<string>,
  isAside: typeof isCompanion,
  onNotice?: Notify,
): Promise<string[]> {
  const real = await realpath(folder);
  if (visited.has(real)) return [];
  visited.add(real);
  const files: string[] = [];
  for (const entry of (await readdir(folder)).sort()) {
    const path = join(folder, entry);
    if (isAside(entry)) onNotice?.(skippingText(path));
    else if ((await stat(path)).isDirectory()) files.push(...(await filesIn(path, visited, isAside, onNotice)));
    else files.push(path);
  }
  return files;
}

/** Replaces each folder by the traces in and below it, and `builtin:` by the built-in workloads of blocks or of objects. */
export async function expandPaths(
  paths: readonly string[],
  options: TraceOptions,
  isAside = isCompanion,
): Promise<string[]> {
  const { onNotice } = options;
  if (paths.filter((path) => path === '-').length > 1) throw new InputError('standard input can be read only once');
  const files: string[] = [];
  for (const path of paths) {
    try {
      if (path === BUILT_IN) {
        const { builtInRecipes } = await import('./synthetic/recipes.js');
        files.push(
          ...builtInRecipes()
            .filter((recipe) => !recipe.objects === !asksForObjects(options))
            .map((recipe) => BUILT_IN + recipe.name),
        );
      } else if (path === '-' || path.startsWith(BUILT_IN) || !(await stat(fileBehind(path))).isDirectory()) {
        files.push(path);
      } else {
        const found = await filesIn(path, new Set(), isAside, onNotice);
        if (found.length === 0) throw new InputError(`${path}: the folder holds no traces`);
        files.push(...found);
      }
    } catch (error) {
      throw fileError((error as NodeJS.ErrnoException).path ?? path, error);
    }
  }
  return files;
}

/** Opens the traces one after another. Read each before asking for the next. */
export async function* openTraces(paths: readonly string[], options: TraceSetOptions): AsyncGenerator<Trace> {
  for (const path of await expandPaths(paths, options)) {
    for await (const trace of tracesAt(path, options))
      yield* options.splitVolumes ? await splitVolumes(trace) : [trace];
  }
}

/** A short name for a trace: its file name without folders or extensions, and its volume. */
export function shortName(name: string): string {
  const [, path, volume = ''] = /^([^#]*)(#.*)?$/s.exec(name) as RegExpExecArray;
  const file = path.replace(/^builtin:|^.*[/\\]/s, '').replace(/\.(gz|zst|xz|bz2)$/i, '');
  return (file.replace(/\.[a-z]\w*$/i, '') || file) + volume;
}

/** Short names, but full ones where two would be the same, and numbered where even those are. */
export function distinctNames(names: readonly string[]): string[] {
  const tally = (all: readonly string[]): Map<string, number> =>
    all.reduce((counts, name) => counts.set(name, (counts.get(name) ?? 0) + 1), new Map<string, number>());
  const [shortCounts, fullCounts] = [tally(names.map(shortName)), tally(names)];
  return names.map((name, i) => {
    if (shortCounts.get(shortName(name)) === 1) return shortName(name);
    return fullCounts.get(name) === 1 ? name : `${shortName(name)} (${i + 1})`;
  });
}

import { readdir, realpath, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { fileError, InputError, type Notify } from '../base/errors.js';
import { asksForObjects } from './objects/rules.js';
import type { TraceOptions } from './options.js';
import { BUILT_IN, fileBehind, isCompanion, skippingText } from './sources.js';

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

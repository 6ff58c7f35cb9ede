import { randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import { mkdir, open, realpath, rename, stat, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { fileError } from './errors.js';

type Content = string | Uint8Array | AsyncIterable<string | Uint8Array>;

const unfinished = new Set<string>();
process.once('exit', () => {
  for (const path of unfinished) rmSync(path, { force: true });
});

/** Writes a file so that a reader, even after a crash, finds either the old content or all of the new. */
export async function writeAtomically(path: string, content: Content): Promise<void> {
  const target = await realpath(path).catch(() => path);
  const draft = join(dirname(target), `.${basename(target)}.${randomBytes(6).toString('hex')}.tmp`);
  try {
    const existing = await stat(target).catch(() => undefined);
    // A rename would replace a device or a pipe instead of writing to it.
    if (existing && !existing.isFile()) return await writeFile(target, content);
    await mkdir(dirname(target), { recursive: true });
    const file = await open(draft, 'wx', existing?.mode);
    unfinished.add(draft);
    try {
      await writeFile(file, content);
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(draft, target);
  } catch (error) {
    throw fileError(path, error);
  } finally {
    if (unfinished.delete(draft)) rmSync(draft, { force: true });
  }
}

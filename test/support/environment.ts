import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import { afterAll } from 'vitest';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const SHARED = join(ROOT, '..', 'shared');
export const RUNS_ALL = Boolean(process.env.LPCA_TEST_ALL);

fc.configureGlobal({ seed: 20_22, numRuns: 60 });

function skipping(reason) {
  process.stderr.write(`notice: skipping tests, as ${reason}\n`);
  return false;
}

export function hasShared() {
  return existsSync(join(SHARED, 'reference')) || skipping('the real traces are not in ../shared');
}

export function runsSlowTests() {
  return RUNS_ALL || skipping('the slow end-to-end ones run only with LPCA_TEST_ALL=1');
}

/** The path of a program, or false. With LPCA_TEST_ALL, its absence is a failure. */
export function findProgram(...names) {
  const paths = names.flatMap((name) => process.env.PATH.split(delimiter).map((folder) => join(folder, name)));
  const found = paths.find((path) => existsSync(path));
  if (!found && RUNS_ALL) throw new Error(`${names[0]} is not installed`);
  return found ?? skipping(`${names[0]} is not installed`);
}

export function hasOnnxRuntime() {
  return (
    RUNS_ALL || existsSync(join(ROOT, 'node_modules/onnxruntime-node')) || skipping('onnxruntime-node is not installed')
  );
}

export function referenceRows(name) {
  const lines = readFileSync(join(SHARED, 'reference', name), 'utf8')
    .trim()
    .split(/\r?\n/);
  return lines.slice(1).map((line) => line.split(','));
}

/** A folder that is removed after the file's tests. The function gives a path in it, and writes it if given content. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'lpca-test-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return (name = '', content = undefined) => {
    if (content !== undefined) writeFileSync(join(folder, name), content);
    return join(folder, name);
  };
}

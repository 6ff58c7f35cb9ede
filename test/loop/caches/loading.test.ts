// `lpca/cache` as it is built, in each way that a program may load it.
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { launch } from '../../support/cli.js';
import { ROOT, scratch } from '../../support/environment.js';

const file = scratch();
mkdirSync(file('node_modules'));
symlinkSync(ROOT, file('node_modules/lpca'));

const USE = `
  const cache = new CachePool({ capacity: 9 }).cache('a', { ttl: 1e6, policy: 'arc' });
  for (let i = 0; i < 5000; i++) cache.get(i % 50) ?? cache.set(i % 50, i);
  console.log(cache.size);`;
const node = (...args) => launch(process.execPath, args, { cwd: file() }).ended;

test('it imports no package and no Node module, and a program that uses it ends by itself', async () => {
  const hook = `export const resolve = (name, context, next) => { if (!/^(\\.|file:|lpca)/.test(name)) throw new Error(name); return next(name, context); }`;
  const program = `
    (await import('node:module')).register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(hook)}`)});
    const { CachePool } = await import('lpca/cache');${USE}`;
  expect(await node('--input-type=module', '-e', program)).toMatchObject({ stderr: '', stdout: '9\n' });
});

test('it can be required by a loader that knows no ES modules, with types', async () => {
  const program = `const { CachePool } = require('lpca/cache');${USE}`;
  expect(await node('--no-experimental-require-module', '-e', program)).toMatchObject({ stderr: '', stdout: '9\n' });
  file('program.cts', `import { CachePool } from 'lpca/cache';${USE.replace('console.log', 'Math.abs')}`);
  const flags = ['--noEmit', '--strict', '--module', 'node16', '--target', 'es2022', 'program.cts'];
  expect(await launch(join(ROOT, 'node_modules/.bin/tsc'), flags, { cwd: file() }).ended).toMatchObject({ code: 0 });
});

test('where Node can require an ES module, there is one InputError', async () => {
  const program = `import('lpca').then(({ InputError }) => console.log(InputError === require('lpca/cache').InputError))`;
  expect((await node('-e', program)).stdout).toBe('true\n');
});

test('bundled for a browser, it is under 60 kB and runs with nothing of Node', async () => {
  const entry = file(
    'page.js',
    `import { CachePool } from 'lpca/cache';${USE} new CachePool({ capacity: 1, odd: 1 });`,
  );
  const { outputFiles } = await build({ entryPoints: [entry], bundle: true, minify: true, write: false });
  const said = [];
  const log = (text) => said.push(text);
  runInNewContext(outputFiles[0].text, { performance, console: { log, warn: log } });
  expect(said).toEqual([9, expect.stringContaining('no option "odd"')]);
  expect(outputFiles[0].contents.length).toBeLessThan(60_000);
});

// What a program could rely on in each release, as recorded from its commit. Never regenerate a record.
import { cpSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import { describe, expect, test } from 'vitest';
import { mean } from '../src/base/statistics.js';
import { createCachePool } from '../src/cache-pool.js';
import { meanAbsoluteError } from '../src/curve/curve.js';
import { missRatioCurves } from '../src/index.js';
import { json, launch, lpca, start } from './support/cli.js';
import { findProgram, ROOT, scratch } from './support/environment.js';
import { cacheAside, drive, startRedis } from './support/redis.js';

const file = scratch();
const recordOf = (commit) => JSON.parse(readFileSync(join(ROOT, `test/stored/release-${commit}.json`), 'utf8'));
const PACKAGE = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const run = (line) => json(line.split(' ').map((word) => (word === 'OUT' ? file(line.split(' ')[0]) : word)));

mkdirSync(file('node_modules'));
symlinkSync(ROOT, file('node_modules/lpca'));

/** Each leaf of a JSON value, as its path and its type. */
function fieldsOf(value, path = '') {
  if (Array.isArray(value)) return value.flatMap((item) => fieldsOf(item, `${path}[]`));
  if (value === null || typeof value !== 'object') return [`${path}: ${value === null ? 'null' : typeof value}`];
  return Object.entries(value).flatMap(([name, item]) => fieldsOf(item, `${path}.${name}`));
}

function lacking(expected, value) {
  const found = new Set(fieldsOf(value));
  return expected.filter((field) => !found.has(field));
}

describe.each(['ebccbdf', '2f57c0d'])('release %s', (commit) => {
  const RELEASE = recordOf(commit);

  test.each(Object.entries(RELEASE.flags))(
    '%s keeps its flags, with their arguments and choices',
    async (name, flags) => {
      const command = new Command(name);
      (await import(`../src/cli/${name}.ts`)).define(command);
      for (const [long, argument, choices] of flags.map((flag) => flag.split(' '))) {
        const option = command.options.find((each) => each.long === long);
        expect([long, option?.required]).toEqual([long, argument !== undefined]);
        if (option.argChoices) expect(option.argChoices).toEqual(expect.arrayContaining(choices.split('|')));
      }
    },
  );

  test('every format, policy, method, scheme and solver keeps its name', async () => {
    const help = (await lpca(['mrc', '--help'])).stdout + (await lpca(['simulate', '--help'])).stdout;
    const listed = [...help.matchAll(/^ {2}([\w-]+) /gm)].map((match) => match[1]);
    expect(listed).toEqual(expect.arrayContaining(Object.values(RELEASE.registries).flat()));
  });

  test.each(Object.entries(RELEASE.exports))('%s keeps its exports', async (name, names) => {
    const entry = PACKAGE.exports[name.replace('lpca', '.')].default;
    expect(Object.keys(await import(join(ROOT, entry)))).toEqual(expect.arrayContaining(names));
    expect(PACKAGE.bin.lpca).toBe('dist/cli/main.js');
  });

  test('a program of that time still compiles', async () => {
    cpSync(join(ROOT, `test/stored/program-${commit}.ts`), file('program.mts'));
    const flags = ['--noEmit', '--strict', '--module', 'nodenext', '--target', 'es2022', 'program.mts'];
    const { code, stdout } = await launch(join(ROOT, 'node_modules/.bin/tsc'), flags, { cwd: file() }).ended;
    expect({ code, stdout }).toEqual({ code: 0, stdout: '' });
  });

  test.each(Object.entries(RELEASE.results))('%s prints the same values', async (line, expected) => {
    expect(await run(line)).toMatchObject(expected);
  });

  // Estimates and plans may get better, so only their form is held.
  test.each(Object.entries(RELEASE.fields))('%s prints the same fields', async (line, expected) => {
    expect(lacking(expected, await run(line))).toEqual([]);
  });
});

describe('what release 2f57c0d added', () => {
  const { inspectFields, modelErrors } = recordOf('2f57c0d');

  test.runIf(findProgram('redis-server'))('inspect prints the same fields', async () => {
    const server = await startRedis({ maxmemory: 6 * 2 ** 20, 'notify-keyspace-events': 'Eem' });
    const inspect = start(['inspect', server.url, '--for', '4s', '--json']);
    await drive([cacheAside(server, { keys: 3000, batch: 40 })], () => inspect.code !== undefined, 10);
    expect(lacking(inspectFields, inspect.lines())).toEqual([]);
  });

  test('a cache pool is used in the same way', async () => {
    const pool = await createCachePool({ capacity: '1KiB', sizeOf: (value) => value.length });
    const pages = pool.cache('pages', { ttl: 60_000, min: 10, max: 900, priority: 2, policy: 'lru' });
    pages.set('/', '<html>', { ttl: 90_000 });
    expect([pages.get('/'), pages.get('/gone'), pages.has('/'), pages.size]).toEqual(['<html>', undefined, true, 1]);
    const curve = { sizes: expect.any(Array), missRatios: expect.any(Array) };
    expect(pool.stats()).toMatchObject([
      { name: 'pages', share: expect.any(Number), used: 6, hits: 1, misses: 1, curve },
    ]);
    expect([pages.delete('/'), pages.size, pool.cache('pages')]).toEqual([true, 0, pages]);
  });

  test('its model is no less accurate', async () => {
    const model = join(ROOT, 'test/stored/model-2f57c0d');
    const errors = [];
    for (const [trace, options] of modelErrors) {
      const exact = (await missRatioCurves(trace, options)).curves;
      const sizes = { points: undefined, sizes: exact[0].sizes };
      const { curves } = await missRatioCurves(trace, { ...options, ...sizes, method: 'learned', model });
      errors.push(...curves.map((curve, p) => meanAbsoluteError(curve.missRatios, exact[p].missRatios)));
    }
    expect(mean(errors)).toBeLessThanOrEqual(mean(modelErrors.map(([, , error]) => error)));
  });
});

// What a program could rely on in release ebccbdf, as recorded from that commit. Never regenerate the record.
import { cpSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import { expect, test } from 'vitest';
import { json, launch, lpca } from './support/cli.js';
import { ROOT, scratch } from './support/environment.js';

const file = scratch();
const RELEASE = JSON.parse(readFileSync(join(ROOT, 'test/stored/release-ebccbdf.json'), 'utf8'));
const PACKAGE = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const run = (line) => json(line.split(' ').map((word) => (word === 'OUT' ? file(line.split(' ')[0]) : word)));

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
  mkdirSync(file('node_modules'));
  symlinkSync(ROOT, file('node_modules/lpca'));
  cpSync(join(ROOT, 'test/stored/program-ebccbdf.ts'), file('program.mts'));
  const flags = ['--noEmit', '--strict', '--module', 'nodenext', '--target', 'es2022', 'program.mts'];
  const { code, stdout } = await launch(join(ROOT, 'node_modules/.bin/tsc'), flags, { cwd: file() }).ended;
  expect({ code, stdout }).toEqual({ code: 0, stdout: '' });
});

test.each(Object.entries(RELEASE.results))('%s prints the same values', async (line, expected) => {
  expect(await run(line)).toMatchObject(expected);
});

/** Each leaf of a JSON value, as its path and its type. */
function fieldsOf(value, path = '') {
  if (Array.isArray(value)) return value.flatMap((item) => fieldsOf(item, `${path}[]`));
  if (value === null || typeof value !== 'object') return [`${path}: ${value === null ? 'null' : typeof value}`];
  return Object.entries(value).flatMap(([name, item]) => fieldsOf(item, `${path}.${name}`));
}

// Estimates and plans may get better, so only their form is held.
test.each(Object.entries(RELEASE.fields))('%s prints the same fields', async (line, expected) => {
  const found = new Set(fieldsOf(await run(line)));
  expect(expected.filter((field) => !found.has(field))).toEqual([]);
});

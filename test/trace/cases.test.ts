// Small made-up inputs of kinds that trip readers, with their right values in cases/expected.csv.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import { expect, test } from 'vitest';
import { withTraceFlags } from '../../src/cli/flags.js';
import { traceStats } from '../../src/index.js';
import { hasShared, ROOT, SHARED } from '../support/environment.js';

const CASES = join(ROOT, 'test/trace/cases');
const rows = readFileSync(join(CASES, 'expected.csv'), 'utf8')
  .trim()
  .split(/\r?\n/)
  .slice(1)
  .map((line) => [...line.matchAll(/("[^"]*"|[^,]*),/g)].map((match) => match[1].replaceAll('"', '')))
  .filter(([name]) => !name.startsWith('..') || hasShared());
/** These may be refused, or read with a notice. The others must give their values. */
const DOUBTFUL = ['fio-latency.log', 'raw.blktrace.0', 'int32-keys.bin', 'block-is-sector.csv'];

test.each(rows)('%s %s', async (name, flags, accesses, distinct, seconds, word) => {
  const path = name.startsWith('..') ? join(SHARED, 'cases', name) : join(CASES, name);
  const options = withTraceFlags(new Command()).parse(flags.split(' ').filter(Boolean), { from: 'user' }).opts();
  const said = [];
  const found = await traceStats(path, { ...options, onNotice: (text) => said.push(text) }).catch((error) =>
    said.push(error.message),
  );
  if (DOUBTFUL.includes(name)) return expect(said.join().replaceAll(path, '')).toContain(word);
  const expected = Object.entries({ accesses, distinct, seconds }).filter(([, value]) => value !== '');
  expect(found, said.join()).toMatchObject(
    Object.fromEntries(expected.map(([field, value]) => [field, expect.closeTo(Number(value), 3)])),
  );
});

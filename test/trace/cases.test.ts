// Small made-up inputs of kinds that trip readers, with their right values in each folder's expected.csv.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import { expect, test } from 'vitest';
import { withTraceFlags } from '../../src/cli/flags.js';
import { traceStats } from '../../src/index.js';
import { hasShared, ROOT, SHARED } from '../support/environment.js';

function casesIn(folder) {
  const [header, ...rows] = readFileSync(join(folder, 'expected.csv'), 'utf8')
    .trim()
    .split(/\r?\n/)
    .map((line) => [...line.matchAll(/((?:"[^"]*")+|[^,]*),/g)].map((match) => match[1].replaceAll('"', '')));
  return rows
    .filter(([name]) => !name.startsWith('..') || hasShared())
    .map((row) => ({ folder, ...Object.fromEntries(header.map((name, i) => [name, row[i]])) }));
}

const CASES = ['cases', 'cases/logs'].flatMap((folder) => casesIn(join(ROOT, 'test/trace', folder)));
/** These may be refused, or read with a notice. The others must give their values. */
const DOUBTFUL = [
  'fio-latency.log',
  'raw.blktrace.0',
  'int32-keys.bin',
  'block-is-sector.csv',
  'token-ids.jsonl',
  'ranges-only.log',
];

test.each(CASES)('$file $flags', async ({ folder, file, flags, or_message_names: word, ...values }) => {
  const path = file.startsWith('..') ? join(SHARED, 'cases', file) : join(folder, file);
  const words = [...flags.split(' '), values.footprintBytes && '--objects'].filter(Boolean);
  const options = withTraceFlags(new Command()).parse(words, { from: 'user' }).opts();
  const said = [];
  const found = await traceStats(path, { ...options, onNotice: (text) => said.push(text) }).catch((error) =>
    said.push(error.message),
  );
  if (DOUBTFUL.includes(file)) return expect(said.join().replaceAll(path, '')).toContain(word);
  const expected = Object.entries(values).filter(([, value]) => value !== '');
  expect(found, said.join()).toMatchObject(
    Object.fromEntries(expected.map(([field, value]) => [field, expect.closeTo(Number(value), 3)])),
  );
});

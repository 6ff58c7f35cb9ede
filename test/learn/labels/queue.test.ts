import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { eventually, json, refuses, start } from '../../support/cli.js';
import { findProgram, scratch } from '../../support/environment.js';
import { freePort, startRedis } from '../../support/redis.js';

const file = scratch();
const LABEL = [
  'label',
  '--traces',
  'builtin:hot',
  'builtin:loop',
  '--to',
  '60000req',
  '--policy',
  'arc,lirs',
  '--samples',
  40,
  '--synthetic',
  40,
];

function contents(folder) {
  const names = readdirSync(folder, { recursive: true }).filter((name) => name !== 'shards');
  return Object.fromEntries(names.map((name) => [name, readFileSync(join(folder, name), 'base64')]));
}

describe.runIf(findProgram('redis-server'))('labelling through a queue', () => {
  test('two workers, one killed mid-job, give the same bytes as a local run', async () => {
    const { url } = await startRedis({ 'maxmemory-policy': 'noeviction' });
    const worker = () => start(['worker', '--queue', url, '--threads', 1, '--lease', 2]);
    const [doomed, survivor] = [worker(), worker()];
    await eventually(() => [doomed, survivor].every((each) => each.stderr.includes('waiting for jobs')), 'the workers');
    const queued = json([...LABEL, '--queue', url, '--out', file('queued')]);
    await eventually(() => /labelling \w+\n$/.test(doomed.stderr), 'a job to start');
    doomed.child.kill('SIGKILL');
    await Promise.all([queued, doomed.ended]);
    const [, interrupted] = /labelling (\w+)\n$/.exec(doomed.stderr);
    expect(survivor.stderr).toContain(`finished ${interrupted}`);
    survivor.child.kill('SIGTERM');
    expect((await survivor.ended).code).toBe(0);
    await json([...LABEL, '--out', file('local')]);
    expect(contents(file('queued'))).toEqual(contents(file('local')));
  });

  test('a queue that is not there is named, without its password', async () => {
    const port = await freePort();
    await refuses(
      ['worker', '--queue', `redis://:secret@127.0.0.1:${port}`],
      new RegExp(`^lpca: 127.0.0.1:${port}: cannot connect(?!.*secret)`),
    );
  });
});

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parseRedisAddress } from '../../../src/base/redis.js';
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

  test('jobs that Redis lost in a restart are queued again', async () => {
    const first = await startRedis({ 'maxmemory-policy': 'noeviction' });
    const url = `${first.url}/2`;
    const label = start([
      'label',
      '--traces',
      'builtin:hot',
      '--to',
      '20000req',
      '--samples',
      4,
      '--synthetic',
      0,
      '--queue',
      url,
      '--out',
      file('again'),
    ]);
    await eventually(async () => /^db2:/m.test(await first.client.info()), 'the jobs');
    await first.stop();
    await startRedis({ port: first.port, 'maxmemory-policy': 'noeviction' });
    const worker = start(['worker', '--queue', url, '--threads', 1]);
    expect((await label.ended).code, label.stderr).toBe(0);
    worker.child.kill();
    expect(parseRedisAddress(url.replace('//', '//:secret@')).url).toBe(url);
  });

  test.each([
    [/OOM.*raise its maxmemory/, { maxmemory: 1, 'maxmemory-policy': 'noeviction' }],
    [/READONLY.*give its primary/, { replicaof: ['127.0.0.1', 0] }],
    [/CROSSSLOT|CLUSTERDOWN/, { 'cluster-enabled': 'yes', 'cluster-port': 0 }],
  ])('a Redis that cannot hold the queue gets one line: %s', async (message, settings) => {
    const { url } = await startRedis(
      'cluster-port' in settings ? { ...settings, 'cluster-port': await freePort() } : settings,
    );
    await refuses([...LABEL, '--queue', url, '--out', file('refused')], message);
  });

  test('a queue that is not there is named, without its password', async () => {
    const port = await freePort();
    await refuses(
      ['worker', '--queue', `redis://:secret@127.0.0.1:${port}`],
      new RegExp(`^lpca: 127.0.0.1:${port}: cannot connect(?!.*secret)`),
    );
  });
});

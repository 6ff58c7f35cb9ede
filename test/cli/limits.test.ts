import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { samplingAdvice } from '../../src/cli/memory-advice.js';
import { missRatioCurves } from '../../src/index.js';
import { eventually, json, launch, refuses, start } from '../support/cli.js';
import { ROOT, scratch } from '../support/environment.js';

const file = scratch();
const LPCA = `${process.execPath} ${join(ROOT, 'dist/cli/main.js')}`;
const shell = (line) => launch('bash', ['-c', line], { cwd: file() }).ended;

test.each(['mrc builtin:hot --to 9000req --json', 'infer builtin:hot --to 9000req --json', 'mrc --help'])(
  '%s fails if its output is cut short',
  async (command) => {
    const { code, stderr } = await shell(`ulimit -f 1; ${LPCA} ${command} > cut.txt`);
    expect([code, stderr]).toEqual([2, expect.stringMatching(/cannot write the output: EFBIG/)]);
  },
);

test('a command that listens for signals finishes cleanly when its terminal closes', async () => {
  const run = start(['infer', '-', '--method', 'exact', '--window', 4096, '--sizes', 5, '--json']);
  run.child.stdin.write('1\n2\n'.repeat(50_000));
  await eventually(() => run.stdout.includes('\n'), 'a window');
  run.child.kill('SIGHUP');
  expect((await run.ended).code).toBe(0);
});

test('millions of objects are sampled in bounded memory, and an error advises what this command could do', async () => {
  await shell(`(echo key,size; seq 2500000 | sed 's/$/,100/') > many.csv`);
  const args = [file('many.csv'), '--objects', '--columns', 'key=1,size=2', '--max-memory', '200MiB'];
  const [{ footprint }] = await json(['mrc', ...args, '--method', 'shards', '--max-keys', 65_536]);
  expect(footprint / 2.5e8).toBeCloseTo(1, 1);
  await refuses(['mrc', ...args], /or sample with --method shards --max-keys 65536, or select/);
  await refuses(['stats', ...args], /raise --max-memory, or select part of the trace$/);
});

test('keys that the reader forgets still count for their bytes, and sampled ones keep their sizes and lives', async () => {
  function* rows() {
    for (let i = 0; i < 700_000; i++) yield { key: i, size: 1000, op: 'write', time: 0, ttl: i % 2 ? 5 : 0 };
    for (let i = 0; i < 700_000; i++) yield { key: i, time: 10 };
  }
  const notices = [];
  const options = { method: 'shards', sizes: ['1GiB'], onNotice: (text) => notices.push(text) };
  const { requestedBytes, curves } = await missRatioCurves(rows(), options);
  expect([requestedBytes / 1.4e9, curves[0].missRatios[0]]).toEqual([expect.closeTo(1, 2), expect.closeTo(0.75, 1)]);
  expect(notices).toEqual([expect.stringMatching(/only sampled keys' sizes were remembered/)]);
});

test.each([
  ['mrc', { method: 'shards', maxKeys: 9e6 }, 'lower --max-keys'],
  ['mrc', { policy: ['arc'] }, 'sample with --method learned --max-keys 65536'],
  ['mrc', { policy: ['belady'] }, 'sample with --method minisim and --max-size'],
  ['infer', {}, 'sample with --max-keys 65536'],
  ['advise', { maxKeys: 9e6 }, 'lower --max-keys'],
  ['simulate', {}, undefined],
])('the advice on memory for %s %j is %s', (command, flags, advice) => {
  expect(samplingAdvice(command, flags)).toBe(advice);
});

test("Belady's curve keeps within --max-memory, one size at a time if need be", async () => {
  await shell(`awk 'BEGIN { for (i = 0; i < 4e6; i++) print i % 50 }' > long.txt`);
  const report = `data:text/javascript,process.on('exit',()=>console.error(process.resourceUsage().maxRSS))`;
  const env = { NODE_OPTIONS: `--import="${report}"` };
  const args = ['mrc', file('long.txt'), '--policy', 'belady', '--points', 24, '--max-memory', '240MiB', '--json'];
  const { code, stderr } = await start(args, { env }).ended;
  expect([code, Number(stderr) < 240 * 1024]).toEqual([0, true]);
});

test('a limit that no sample could meet is not answered with advice to sample', () =>
  refuses(
    ['mrc', 'builtin:mixture', '--method', 'learned', '--max-memory', '30MB'],
    /raise --max-memory to at least 100MiB, as lpca itself takes most of that$/,
  ));

test('train refuses an --out that it could not write before it labels anything', async () => {
  const args = ['train', '--traces', 'builtin:hot', '--labels', file('unused'), '--out', file('plain.txt', 'x')];
  await refuses(args, /plain.txt: .*where a folder is needed/);
  expect(existsSync(file('unused'))).toBe(false);
});

test('advise gives the same exact figures where memory is too tight to record beside the model', async () => {
  const args = ['advise', 'builtin:mixture', '--to', '100000req', '--capacity', 4000, '--policy', 'arc'];
  const [[roomy], [tight]] = [await json(args), await json([...args, '--max-memory', '200MiB'])];
  expect(roomy.ranking.map(({ method }) => method)).toEqual(['exact', 'exact']);
  expect(tight).toEqual(roomy);
});

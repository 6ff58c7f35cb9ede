import { mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { SCHEMES } from '../../src/allocate/schemes/index.js';
import { METHODS } from '../../src/analyse/methods.js';
import { BUILT_IN_POLICIES } from '../../src/cache/registry.js';
import { FORMATS } from '../../src/trace/formats/index.js';
import { eventually, json, launch, lpca, refuses, start } from '../support/cli.js';
import { hasOnnxRuntime, scratch } from '../support/environment.js';
import { lines, loop, msrRows, zipf } from '../support/traces.js';

const file = scratch();
const SMALL = file('small.csv', msrRows('R5 W6 R5 R7 R6'));

test('stats, features, mrc and eval print the fields of the contract', async () => {
  expect(await json(['stats', '-'], { input: gzipSync(readFileSync(SMALL)) })).toMatchObject([
    { format: 'msr', requests: 5, accesses: 5, distinct: 3 },
  ]);
  const windows = await json(['features', SMALL, '--max-size', 100, '--window', 3]);
  expect(windows.map(({ window, accesses, features }) => [window, accesses, features.length])).toEqual([
    [0, 3, 116],
    [1, 2, 116],
  ]);
  expect(await json(['mrc', SMALL, '--policy', 'fifo,lru', '--sizes', '2,12KiB'])).toMatchObject([
    {
      accesses: 5,
      curves: [
        { policy: 'fifo', method: 'exact', sizes: [2, 3], missRatios: [0.6, 0.6], misses: [3, 3] },
        { misses: [4, 3] },
      ],
    },
  ]);
  const rows = await json(['eval', '--traces', file('zipf.txt', lines(zipf(30_000, 50_000))), '--policy', 'arc']);
  expect(rows.map((row) => row.method)).toEqual([...METHODS.map((method) => method.name), 'paper', 'lru']);
  expect(rows.map(({ mae, seconds, peakBytes }) => [mae > 0, mae < 0.1, seconds > 0, peakBytes >= 0])).toEqual(
    rows.map((_, i) => [i > 0, true, true, true]),
  );
});

test('help groups the commands by task, each with an example', async () => {
  const { stdout } = await lpca(['--help']);
  expect(stdout).toMatch(/\nWork with a live Redis:\n {2}inspect .*\n +lpca inspect redis:.*\n {2}control /);
  expect(stdout.match(/^ {2}mrc /gm)).toHaveLength(1);
  expect((await lpca(['mrc', '--help'])).stdout).toContain('Example: lpca mrc builtin:');
  await refuses(['advice'], /Did you mean advise/);
});

test('help lists every registry', async () => {
  const { stdout, code } = await lpca(['mrc', '--help']);
  for (const { name } of [...FORMATS, ...METHODS, ...BUILT_IN_POLICIES]) expect(stdout).toContain(`\n  ${name} `);
  for (const { name } of SCHEMES) expect((await lpca(['help', 'simulate'])).stdout).toContain(`\n  ${name} `);
  expect(code).toBe(0);
});

test.each([
  [['stats', file('absent')], /absent: no such file/],
  [['mrc', file('empty', '')], /empty: the trace is empty/],
  [['infer', file('bad.csv', `${msrRows('R1 R2')}3,hm,0,Read,-4,1,1\n`)], /bad.csv:3: offset "-4".*--skip-bad-rows/],
  [['train', '--traces', file('bad.csv'), '--out', file('model')], /bad.csv:3/],
  [['train', '--traces', file('one.txt', 'a\n'), '--synthetic', 0, '--out', file('model')], /too short to train/],
  [['mrc', SMALL, '--sizes', '1,x'], /"x" is not a size/],
  [['mrc', SMALL, '--sizes', 1, '--max-size', 2], /either --sizes/],
  [['mrc', SMALL, '--method', 'shards', '--rate', 0], /rate must be above 0/],
  [['mrc', SMALL, '--warmup', 9], /warm-up takes all/],
  [['mrc', SMALL, '--plot', SMALL], /is an input/],
  [['mrc', SMALL, '--polcy', 'lru'], /unknown option.*--policy/],
  [['infer', SMALL, '--window', 0], /longer than 0/],
  [['simulate', SMALL], /--capacity/],
  [['simulate', SMALL, '--capacity', 9, '--policy', 'belady'], /cannot run in a loop/],
  [['mrc', file('wide.lis', '0 30000000 0 0\n'), '--max-memory', '150MiB'], /memory limit of 150 MiB.*--method shards/],
  [['frobnicate'], /unknown command/],
])('%o exits 2 with one message', (args, message) => refuses(args, message));

test('a folder gives each trace, and skips what lies beside them with a notice', async () => {
  mkdirSync(file('folder/deeper'), { recursive: true });
  for (const name of ['a.txt', 'deeper/b.txt', 'README.txt', 'MD5.txt', 'a.txt.sha256', 'SHA256SUMS'])
    file(`folder/${name}`, 'x\ny\n');
  const run = await lpca(['stats', file('folder'), '--json']);
  expect(run.lines().map((line) => line.trace)).toEqual([file('folder/a.txt'), file('folder/deeper/b.txt')]);
  expect(run.stderr.match(/skipping/g)).toHaveLength(4);
});

test('skipped rows are counted aloud, and volumes become tenants', async () => {
  expect((await lpca(['mrc', file('bad.csv'), '--skip-bad-rows'])).stderr).toMatch(
    /skipped 1 bad row; the first was .*bad.csv:3/,
  );
  const volumes = file('volumes.csv', lines(['1,8,8,0,1058', '2,8,8,1,1063']));
  const [plan] = await json(['allocate', volumes, '--split-volumes', '--capacity', 10]);
  expect(plan.allocations.map((each) => each.name)).toEqual(['volumes#1058', 'volumes#1063']);
});

describe('convert and generate', () => {
  test('oracle-general has the 1-based position of the next access, or -1', async () => {
    await lpca(['convert', SMALL, '--as', 'oracle-general', '--out', file('small.bin')]);
    const bytes = readFileSync(file('small.bin'));
    const records = [0, 1, 2, 3, 4].map((i) => [
      bytes.readUInt32LE(24 * i),
      bytes.readBigUInt64LE(24 * i + 4),
      bytes.readBigInt64LE(24 * i + 16),
    ]);
    expect(records).toEqual([
      [0, 5n, 3n],
      [1, 6n, 5n],
      [2, 5n, -1n],
      [3, 7n, -1n],
      [4, 6n, -1n],
    ]);
    expect((await lpca(['convert', file('small.bin'), '--to', 'keys'])).stdout).toBe('5\n6\n5\n7\n6\n');
  });

  test('a failed conversion leaves the old file, and nothing else', async () => {
    mkdirSync(file('kept'));
    await refuses(['convert', file('bad.csv'), '--as', 'keys', '--out', file('kept/old.txt', 'old')], /bad.csv:3/);
    expect([readdirSync(file('kept')), readFileSync(file('kept/old.txt'), 'utf8')]).toEqual([['old.txt'], 'old']);
  });

  test('generated files are the built-in workloads, and follow their seed', async () => {
    const written = await json(['generate', '--out', file('generated'), '--accesses', 3000]);
    const [fromFiles, builtIn] = [
      await json(['stats', ...written.map((each) => each.file)]),
      await json(['stats', ...written.map((each) => `builtin:${each.name}`), '--to', '3000req', '--no-objects']),
    ];
    expect(fromFiles.map(({ distinct, reuses }) => [distinct, reuses])).toEqual(
      builtIn.map(({ distinct, reuses }) => [distinct, reuses]),
    );
    const keys = async (seed) =>
      (await lpca(['generate', 'zipf', '--out', '-', '--format', 'keys', '--accesses', 50, '--seed', seed])).stdout;
    const first = await keys(1);
    expect([first === (await keys(1)), first === (await keys(2))]).toEqual([true, false]);
  });
});

describe('infer as a filter', () => {
  const filter = (window) => start(['infer', '-', '--policy', 'arc', '--window', window, '--json']);

  test.each(['SIGINT', 'SIGTERM'])(
    'prints a window the moment it closes, and on %s prints the rest and ends cleanly',
    async (signal) => {
      const run = filter(100);
      for (const [written, windows] of [
        [100, 1],
        [130, 2],
      ]) {
        run.child.stdin.write(lines(loop(30, written)));
        await eventually(() => run.lines().length === windows, 'a window');
      }
      run.child.stdin.write('half a li');
      run.child.kill(signal);
      expect((await run.ended).code).toBe(0);
      expect(run.lines().map(({ window, accesses }) => [window, accesses])).toEqual([
        [0, 100],
        [1, 100],
        [2, 30],
      ]);
    },
  );

  test('stops reading while its reader is behind, and ends cleanly when that one leaves', async () => {
    const run = filter(1000);
    const chunk = lines(loop(900, 20_000));
    let accepted = 0;
    const write = () => run.child.stdin.write(chunk, (error) => !error && ++accepted < 1000 && write());
    write();
    await eventually(() => run.stdout.length > 0, 'a window');
    run.child.stdout.pause();
    let [before, still] = [-1, 0];
    await eventually(() => {
      still = accepted === before ? still + 1 : 0;
      before = accepted;
      return still > 100;
    }, 'the input to stall');
    expect(accepted).toBeLessThan(50);
    run.child.stdout.destroy();
    const { code, stderr } = await run.ended;
    expect([code, /Error|EPIPE/.test(stderr)]).toEqual([0, false]);
  });

  test.runIf(hasOnnxRuntime())('gives the same curves without ONNX Runtime', async () => {
    const curveOn = async (runtime) =>
      (
        await json(['infer', 'builtin:drift', '--to', '50000req', '--policy', '2q'], { env: { LPCA_RUNTIME: runtime } })
      )[0].curves[0];
    const [native, builtIn] = [await curveOn('onnxruntime'), await curveOn('builtin')];
    expect(builtIn.missRatios).toEqual(native.missRatios.map((ratio) => expect.closeTo(ratio, 5)));
  });
});

test('no output replaces an input, however that is named', async () => {
  mkdirSync(file('inputs'));
  const trace = file('inputs/t.txt', 'a\nb\n');
  const scenario = file(
    'inputs.json',
    JSON.stringify({ version: 1, capacity: 9, tenants: [{ trace: 'inputs/t.txt' }] }),
  );
  symlinkSync(trace, file('link.svg'));
  await refuses(['simulate', '--scenario', scenario, '--report', trace], /is an input/);
  await refuses(['mrc', file('inputs'), '--plot', file('link.svg')], /is an input/);
  await refuses(['eval', '--traces', file('inputs'), '--report', trace], /is an input/);
  await refuses(['mrc', trace, '--plot', file('x'), '--report', file('x')], /two outputs/);
  const piped = launch('sh', [
    '-c',
    `"$0" dist/cli/main.js convert - --as keys --out "$1" < "$1"`,
    process.execPath,
    trace,
  ]);
  expect([(await piped.ended).code, readFileSync(trace, 'utf8')]).toEqual([2, 'a\nb\n']);
});

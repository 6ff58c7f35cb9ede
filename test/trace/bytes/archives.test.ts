import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { traceStats } from '../../../src/index.js';
import { json, lpca } from '../../support/cli.js';
import { findProgram, scratch } from '../../support/environment.js';
import { lines, stats, zipf } from '../../support/traces.js';

const file = scratch();
const KEYS = lines(zipf(5000, 30_000));
mkdirSync(file('set/deep'), { recursive: true });
file('set/a.txt', KEYS);
file('set/deep/b.txt.gz', gzipSync('x\ny\nx\n'));
file('set/README', 'not a trace\n');
const made = (command) => execFileSync('sh', ['-c', command], { cwd: file(), maxBuffer: 1e8 });
const hasAll = ['zstd', 'xz', 'bzip2', 'zip', 'tar'].every((name) => findProgram(name));

describe.runIf(hasAll)('archives', () => {
  test.each([
    'zstd --long=28',
    'zstd --long=31',
    'xz --check=sha256',
    'xz --x86 --lzma2',
    'xz --delta --lzma2',
    'xz --lzma2=dict=96MiB,mf=hc3',
    'bzip2 -1',
  ])('%s is read, also after an ordinary file, and is known to be cut short', async (command) => {
    const bytes = made(`cat set/a.txt | ${command}`);
    const plain = made(`cat set/a.txt | ${command.split(' ')[0]}`);
    expect((await stats(Buffer.concat([plain, bytes, plain]))).accesses).toBe(90_000);
    await expect(stats(bytes.subarray(0, -20))).rejects.toThrow(/cut short/);
  });

  test('zstd --long is read without the zstd program', async () => {
    const [{ accesses }] = await json(['stats', '-'], {
      input: made('cat set/a.txt | zstd --long=31'),
      env: { PATH: file('set') },
    });
    expect(accesses).toBe(30_000);
  });

  test.each([
    ['set.tgz', 'tar czf set.tgz set'],
    ['old.tar', 'tar cf old.tar --format=v7 set'],
    ['set.zip', 'zip -qr set.zip set'],
    ['bz.zip', 'zip -qr -Z bzip2 bz.zip set'],
  ])('%s is taken like a folder, from a file or a pipe, and a member by its path', async (name, command) => {
    made(command);
    const bytes = readFileSync(file(name));
    const counts = (all) => all.map(({ trace, accesses }) => [trace.replace(/.*\/set\//, ''), accesses]).sort();
    for (const found of [await json(['stats', file(name)]), await json(['stats', '-'], { input: bytes })]) {
      expect(counts(found)).toEqual([
        ['a.txt', 30_000],
        ['deep/b.txt.gz', 3],
      ]);
    }
    expect((await traceStats(file(`${name}/set/deep`))).accesses).toBe(3);
    await expect(traceStats(file(name))).rejects.toThrow(/holds several traces; name one/);
    await expect(traceStats(file(`${name}/set/c`))).rejects.toThrow(/no such member/);
    await expect(traceStats(`${file(`cut-${name}`, bytes.subarray(0, bytes.length >> 1))}/set/a.txt`)).rejects.toThrow(
      /cut short/,
    );
  });

  test("a zip's members come in the order of their names, from a file or a pipe", async () => {
    const input = made(
      'for name in a b c; do echo $name > $name.txt; done; zip -q order.zip b.txt c.txt a.txt; cat order.zip',
    );
    for (const found of [await json(['stats', file('order.zip')]), await json(['stats', '-'], { input })])
      expect(found.map(({ trace }) => trace.slice(-5))).toEqual(['a.txt', 'b.txt', 'c.txt']);
  });

  test('a changed byte in a zip, a password, a spreadsheet and endless nesting are each named', async () => {
    const stored = made('zip -q0 stored.zip set/a.txt && cat stored.zip');
    stored[stored.indexOf('\n4999\n') + 1] = 51;
    await expect(stats(stored)).rejects.toThrow(/zip archive is damaged/);
    await expect(stats(made('zip -qP word - set/a.txt'))).rejects.toThrow(/encrypted/);
    await expect(stats(made('echo x > mimetype; zip -q - mimetype set/a.txt'))).rejects.toThrow(/spreadsheet/);
    await expect(stats(made('cp set/a.txt 0; for i in 1 2 3 4 5; do tar cf $i $((i-1)); done; cat 5'))).rejects.toThrow(
      /limit of 4/,
    );
  });

  test('members can be labelled and converted, with a range that stops each early', async () => {
    made('cp set/a.txt set/c.txt; tar cf two.tar set/a.txt set/c.txt; rm set/c.txt');
    await json([
      'label',
      '--traces',
      file('two.tar'),
      '--to',
      '900req',
      '--policy',
      'fifo',
      '--samples',
      1,
      '--synthetic',
      0,
      '--out',
      file('labels'),
    ]);
    expect(JSON.parse(readFileSync(file('labels/dataset.json'))).traces.map(({ name }) => name)).toEqual(['a', 'c']);
    await lpca(['convert', file('two.tar'), '--to', '2req', '--as', 'keys', '--out', file('out')]);
    expect(readdirSync(file('out'))).toEqual(['a.txt', 'c.txt']);
  });
});

import { mkdirSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { Random } from '../../src/base/random.js';
import { traceStats } from '../../src/index.js';
import { openTrace } from '../../src/trace/open.js';
import { suitsThread } from '../../src/trace/threaded.js';
import { lpca } from '../support/cli.js';
import { runsSlowTests, scratch } from '../support/environment.js';
import { lines } from '../support/traces.js';

const file = scratch();
const START = Date.UTC(2026, 2, 1, 23, 50) / 1000;

function entry(second, url, { site = 'a.example', status = 200, outcome = 'MISS', agent = 'agent' } = {}) {
  const iso = new Date(1000 * (START + second)).toISOString();
  const time = `${iso.slice(8, 10)}/Mar/2026:${iso.slice(11, 19)} +0000`;
  const size = status === 304 ? 0 : 1000 + url.length;
  return `${site} 192.0.2.1 - - [${time}] "GET ${url} HTTP/1.1" ${status} ${size} "-" "${agent}" ${outcome}`.trim();
}

/** `rate` entries a second. Some are 304s, whose size may be in another file. */
function traffic(count, rate, agent) {
  const random = new Random(1);
  return Array.from({ length: count }, (_, i) => {
    const id = random.below(500);
    const site = `${'abc'[id % 3]}.example`;
    const status = random.below(5) === 0 ? 304 : 200;
    return entry(Math.floor(i / rate), `/${'xyz'[id % 2]}/${id}`, {
      site,
      status,
      outcome: id < 99 ? 'HIT' : 'MISS',
      agent,
    });
  });
}

function folder(name, files) {
  mkdirSync(file(name));
  for (const [own, rows] of Object.entries(files)) {
    const text = rows.length > 0 ? lines(rows) : '';
    file(`${name}/${own}`, own.endsWith('.gz') ? gzipSync(text, { level: 0 }) : text);
  }
  return file(name);
}

async function read(paths, options = { merge: true }) {
  const said = [];
  const rows = [];
  const trace = await openTrace(paths, {
    ...options,
    onNotice: (text) => said.push(text.replaceAll(`${file()}/`, '')),
  });
  for await (const { length, keys, counts, volumes, times, details, outcomes, groups } of trace.requests) {
    for (let i = 0; i < length; i++) {
      const names = [trace.volumes[volumes[i]], trace.groups[groups?.[i]]];
      rows.push([times[i], keys[2 * i], keys[2 * i + 1], counts[i], details?.[3 * i + 1], outcomes?.[i], names].join());
    }
  }
  return { rows, said: said.join('\n'), times: rows.map(Number.parseFloat) };
}

const joined = async (name, rows) => (await read(file(name, lines(rows)), {})).rows;

test('rotated logs that start in the same second come oldest first', async () => {
  const all = [entry(0, '/a'), entry(0, '/b'), entry(0, '/c'), entry(0, '/d'), entry(1, '/e')];
  const files = { 'access.log': all.slice(3), 'access.log.1': all.slice(2, 3), 'access.log.2.gz': all.slice(0, 2) };
  expect((await read(folder('tied', files))).rows).toEqual(await joined('tied.log', all));
});

test('rotated logs give the requests of the joined file, whatever their names and compression', async () => {
  const all = traffic(9000, 7);
  const path = folder('rotated', {
    'access.log': [],
    'access.log.1': all.slice(6000),
    'access.log.2.gz': all.slice(2500, 6000),
    'access.log.3.gz': [],
    'access.log.10.gz': all.slice(0, 2500),
    'error.log.1': ['2026/03/01 23:50:00 [notice] 1#1: start worker processes'],
  });
  const { rows, said } = await read(path);
  expect(rows).toEqual(await joined('rotated.log', all));
  expect(said).toMatch(/skipping rotated\/error.log.1.*\n.*skipping rotated\/access.log and 1 more/s);
  expect(said.match(/as the site/g)).toHaveLength(1);
  expect(said).not.toMatch(/same time|missing|out of order/);
});

test('the logs of several nodes are interleaved by time, with a notice', async () => {
  const all = traffic(9000, 1);
  const nodes = [0, 1, 2].map((node) => all.filter((_, i) => (i * i + (i >> 3)) % 3 === node));
  const path = folder('nodes', {
    'a.log': nodes[0],
    'b.log': nodes[1].slice(900),
    'b.log.1.gz': nodes[1].slice(0, 900),
    'c.log': nodes[2],
  });
  const { rows, said } = await read(path);
  expect(rows).toEqual(await joined('nodes.log', all));
  expect(said).toMatch(/cover the same time.*one cache.*--fit/);
  expect(await traceStats([`${path}/a.log`, `${path}/c.log`], { merge: true })).toMatchObject({
    requests: nodes[0].length + nodes[2].length,
  });
  expect((await read(path, { merge: true, from: '10s', to: '13s' })).times).toEqual([10, 11, 12]);
});

test('of two requests in the same second, that of the file which starts earlier goes first', async () => {
  const all = [entry(0, '/a'), entry(1, '/b'), entry(2, '/c'), entry(2, '/d')];
  const path = folder('ties', { 'a.log': [all[1], all[3]], 'b.log': [all[0], all[2]] });
  expect((await read(path)).rows).toEqual(await joined('ties.log', all));
});

test('block traces merge too, and a volume is the same in every file', async () => {
  const all = [0, 1, 0, 1, 1, 0].map(
    (disk, i) => `${128166372000000000n + BigInt(i * 1e7)},web,${disk},Read,4096,8192,1`,
  );
  const path = folder('blocks', { 'a.csv': [all[0], all[3], all[4]], 'b.csv': [all[1], all[2], all[5]] });
  expect((await read(path)).rows).toEqual(await joined('blocks.csv', all));
});

test('text and JSON logs merge, with the same keys, and what one lacks is said', async () => {
  const json = (second) =>
    JSON.stringify({ time: START + second, http_host: 'a.example', url: '/a', status: 200, bytes: 1002 });
  const path = folder('layouts', { 'a.log': [entry(0, '/a'), entry(2, '/a')], 'access.json': [json(1), json(3)] });
  const { times, said } = await read(path);
  expect(times).toEqual([0, 1, 2, 3]);
  expect(said).toContain('layouts/access.json has no outcomes, unlike layouts/a.log');
  expect(await traceStats(path, { merge: true })).toMatchObject({ footprintBytes: 1002, format: 'web-log and jsonl' });
});

test("each file's own order is kept, and disorder and a missing file get notices", async () => {
  const run = (first) => Array.from({ length: 300 }, (_, i) => entry(first + i - (i === 9 ? 6 : 0), `/${i}`));
  const { times, said } = await read(folder('odd', { 'a.log': run(0), 'b.log': run(3899) }));
  expect(times.slice(8, 11)).toEqual([8, 3, 10]);
  expect(said).toMatch(/2 of 600 requests are out of order within their file, by up to 5 s in odd\/a.log/);
  expect(said).toMatch(/no request for .* between odd\/a.log and odd\/b.log; check that no file is missing/);
});

test('rows that two files share, and times with no zone beside others, get notices', async () => {
  const all = traffic(900, 1);
  const { said } = await read(
    folder('shared', { 'a.log.1': all.slice(0, 500), 'license.example.log': all.slice(400) }),
  );
  expect(said).toMatch(/first rows of shared\/license.example.log are also in shared\/a.log.1/);
  expect(said).toMatch(/cover the same time/);
  const local = all.slice(500).map((row) => row.replace(' +0000', ''));
  expect((await read(folder('zones', { 'a.log': all.slice(0, 500), 'b.log': local }))).said).toMatch(
    /b.log has no time zone/,
  );
});

const LOG = [entry(0, '/a'), entry(1, '/b')];
const FIO = ['fio version 3 iolog', '1 /f add', '2 /f open', '3 /f read 0 4096'];

test.each([
  ['no times', { 'a.log': LOG, 'keys.txt': ['a', 'b'] }, /keys.txt: --merge needs timestamps/],
  ['its own clock', { 'a.iolog': FIO }, /a.iolog: the times of this fio trace count from its own start/],
  [
    'another kind',
    { 'a.log': LOG, 'b.csv': ['time,key', `${START},k`] },
    /a.log is a web log and .*b.csv is a csv trace/,
  ],
  [
    'no dates',
    { 'a.csv': ['time,key', '5,k'], 'b.csv': ['time,key', `${START},k`] },
    /b.csv has dates and .*a.csv has none/,
  ],
  ['a copy', { 'a.log.1': LOG, 'a.log.1.gz': LOG }, /a.log.1 and .*a.log.1.gz begin with the same rows/],
  ['nothing', { 'a.log': [] }, /none of the files holds a request/],
  ['a bad row', { 'a.log': LOG, 'b.log': [...traffic(900, 1), entry(999, '/c').slice(0, 70)] }, /b.log:901: /],
])('a folder is refused for a file with %s', async (name, files, message) => {
  await expect(read(folder(name, files))).rejects.toThrow(message);
});

test('a file that is rotated while the others are read is an error', async () => {
  const path = folder('moving', { 'a.log.1': LOG, 'a.log': [entry(5, '/a')] });
  const trace = await openTrace(path, { merge: true });
  writeFileSync(`${path}/a.log`, lines([entry(9, '/a')]));
  await expect(async () => {
    for await (const _ of trace.requests);
  }).rejects.toThrow(/a.log: the file was rotated/);
});

test.runIf(runsSlowTests())(
  'the command line merges, the same on one thread and on two, and points to --merge',
  async () => {
    const all = traffic(9000, 7, 'a'.repeat(500));
    const path = folder('large', { 'a.log.1.gz': all.slice(4000), 'a.log.2.gz': [...all.slice(0, 4000), 'damage'] });
    const files = [1, 2].map((number) => `${path}/a.log.${number}.gz`);
    expect(suitsThread(files, { threads: 2 })).toBe(true);
    const flags = ['--merge', '--skip-bad-rows', '--points', 5, '--threads'];
    const [one, two] = [await lpca(['mrc', path, ...flags, 1]), await lpca(['mrc', path, ...flags, 2])];
    expect([two.code, two.stdout, two.stderr]).toEqual([0, one.stdout, one.stderr]);
    expect(two.stderr).toMatch(/skipped 1 bad row; the first was .*a.log.2.gz:4001/);
    const { stdout } = await lpca(['convert', ...files, '--merge', '--skip-bad-rows', '--as', 'keys']);
    expect(stdout.trimEnd().split('\n')).toHaveLength(all.length);
    expect((await lpca(['advise', ...files])).stderr).toMatch(/takes one trace, not 2; --merge/);
    await expect(traceStats(path)).rejects.toThrow(/is a folder.*--merge/);
    await expect(traceStats('-', { merge: true })).rejects.toThrow(/cannot take standard input/);
  },
);

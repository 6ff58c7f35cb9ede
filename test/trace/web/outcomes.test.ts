import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { traceStats } from '../../../src/index.js';
import { accessesOf } from '../../../src/trace/accesses.js';
import { openTrace } from '../../../src/trace/open.js';
import { Outcome, outcomeOf } from '../../../src/trace/outcomes.js';
import { scratch } from '../../support/environment.js';
import { lines, noticed, opened, stats } from '../../support/traces.js';

const file = scratch();
const NAMES = Object.keys(Outcome);
const entry = (second, request, outcome, status = 200) =>
  `192.0.2.1 - - [01/Mar/2026:09:00:0${second} +0000] "${request} HTTP/1.1" ${status} 50 "-" "-" ${outcome}`;

async function observedIn(trace) {
  const seen = [];
  for await (const { observed, length } of accessesOf(trace))
    for (let i = 0; i < length; i++)
      seen.push(`${observed.times[i]} ${NAMES[observed.outcomes[i]]} ${trace.groups[observed.groups[i]]}`);
  return seen;
}

test.each(
  Object.entries({
    hit: 'HIT|cache:HIT,|cache hit|TCP_MEM_HIT|TCP_IMS_HIT|OriginShieldHit|Hit from cloudfront|MISS, HIT|edge; hit; ttl=5',
    stale: 'UPDATING|HIT-STALE-CLUSTER|TCP_REFRESH_FAIL_OLD|TCP_REF_FAIL_HIT',
    revalidated: 'REVALIDATED|RefreshHit|TCP_REFRESH_UNMODIFIED|TCP_REFRESH_HIT|e; fwd=stale; fwd-status=304',
    miss: 'miss|TCP_MISS_ABORTED|TCP_SWAPFAIL_MISS|PARTIAL_HIT|HIT, MISS|e; fwd=uri-miss; stored',
    expired: 'EXPIRED|TCP_REFRESH_MODIFIED|TCP_REFRESH_MISS',
    bypassed: 'BYPASS|pass|HITPASS|hitmiss|dynamic|PRIVATE_NOSTORE|TCP_CLIENT_REFRESH_MISS',
    unknown: '-|synth|Error|TCP_DENIED|white|passenger',
  }),
)('words for %s', (name, words) => {
  expect(words.split('|').filter((word) => NAMES[outcomeOf(word)] !== name)).toEqual([]);
});

const LOG = lines([
  entry(0, 'GET /static/a.css', 'MISS'),
  entry(1, 'POST /static/a.css', 'BYPASS'),
  entry(1, 'GET /logo.png?v=2', 'EXPIRED'),
  entry(2, 'PURGE /static/a.css', '-'),
  entry(2, 'PURGE /logo.png?v=2', '-', 405),
  entry(3, 'GET /find?q=a.b', 'STALE'),
  entry(7, 'GET /about', '-'),
]);

test('each access has its outcome, time and group, among purges and expiries and after a selection', async () => {
  const all = ['0 miss /static/*', '1 expired /*.png', '2 unknown /static/*', '3 stale /find?*', '7 unknown /*'];
  expect(await observedIn(await opened(LOG))).toEqual(all);
  expect(await observedIn(await opened(LOG, { ttl: '5s' }))).toEqual(all.toSpliced(4, 0, '7 unknown *'));
  expect(await observedIn(await opened(LOG, { objects: false, from: '1s' }))).toEqual([all[1], ...all.slice(3)]);
  expect(await stats(LOG)).toMatchObject({ deletes: 1, observedMissRatio: 2 / 3, outcomes: { unknown: 1, stale: 1 } });
});

test('a word that is not understood is pointed out', async () => {
  expect((await noticed(LOG)).said).not.toMatch(/understood/);
  expect((await noticed(LOG.replace('STALE', 'SCARCE'))).said).toMatch(/not understood, such as "SCARCE"/);
});

test('a table of keys may have outcomes too, which only its reads count in', async () => {
  const trace = await opened('op,key,result\nget,user:1,miss\nset,user:1,miss\nget,cart:1,hit\n');
  expect(await observedIn(trace)).toEqual(['0 miss user:*', '0 unknown user:*', '0 hit cart:*']);
});

test('the reading thread gives the same outcomes and groups', async () => {
  const rows = Array.from({ length: 60_000 }, (_, i) => entry(0, `GET /d${i >> 9}/${i}`, i % 3 ? 'HIT' : 'MISS'));
  const path = file('large.gz', gzipSync(lines(rows), { level: 0 }));
  const [alone, threaded] = await Promise.all(
    [1, 2].map(async (threads) => observedIn(await openTrace(path, { threads }))),
  );
  expect(alone.at(-1)).toBe('0 hit /d117/*');
  expect(threaded.join()).toBe(alone.join());
});

test('with a reading thread, missing sizes are guessed once, and the same', async () => {
  const rows = Array.from({ length: 60_000 }, (_, i) => {
    const line = entry(0, `GET /${i % 20_000}`, 'HIT');
    return i % 4 === 0 || i < 100 ? line.replace(/" 200 \d+/, '" 304 0') : line;
  });
  const path = file('unsized.gz', gzipSync(lines(rows), { level: 0 }));
  async function read(options) {
    const notices = [];
    const { requestedBytes } = await traceStats(path, { ...options, onNotice: (text) => notices.push(text) });
    return { requestedBytes, guesses: notices.filter((text) => /guessed/.test(text)) };
  }
  const alone = await read({ threads: 1 });
  expect(alone.guesses).toEqual([expect.stringContaining('5000 of 20000 objects')]);
  expect([await read({ threads: 2 }), await read({ threads: 2, merge: true })]).toEqual([alone, alone]);
});

test.each(['$outcome', '$sent_http_x_cache'])(
  '%s in --log-format is read, though the first lines have none',
  async (name) => {
    const rows = [...Array(500).fill('-'), 'hit', 'hit', 'hit', 'miss'].map((outcome) => entry(0, 'GET /a', outcome));
    const logFormat = `$_ $_ $_ [$time_local] "$request" $status $body_bytes_sent "$_" "$_" ${name}`;
    expect(await traceStats(file('late.log', lines(rows)), { logFormat })).toMatchObject({ observedMissRatio: 0.25 });
  },
);

test("a terminal's colours are no part of a URL, and rows that do not count are told apart", async () => {
  const requests = ['GET /a.png', 'GET /a.\x1b[01;31m\x1b[Kpng\x1b[m\x1b[K', 'BAN /', 'GET. /a.png', 'POST /a.png'];
  const rows = requests.map((request) => entry(0, request, 'HIT'));
  const said = [];
  const found = await traceStats(file('odd.log', lines(rows)), { onNotice: (text) => said.push(text) });
  expect(found).toMatchObject({ requests: 2, distinct: 1 });
  expect(said.join()).toMatch(/BANs, .* \(1\), rows whose method is missing or garbled \(1\), requests other .* \(1\)/);
  const pasted = file('pasted.log', lines([rows[0], rows[0], rows[0].replaceAll(' ', '\u00a0')]));
  await expect(traceStats(pasted)).rejects.toThrow(/pasted.log:3: .*no-break spaces/);
});

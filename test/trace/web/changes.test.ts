// Logs whose rows change on the way, or are damaged as real ones are.

import { expect, test } from 'vitest';
import { traceStats } from '../../../src/index.js';
import { scratch } from '../../support/environment.js';
import { lines } from '../../support/traces.js';

const file = scratch();
const entry = (url) => `192.0.2.1 - - [01/Mar/2026:09:00:00 +0000] "GET ${url} HTTP/1.1" 200 50`;

/** 2,000 requests for 10 URLs on 2 sites. `change` gives the fields that differ for a row. */
async function jsonStats(change) {
  const rows = Array.from({ length: 2000 }, (_, i) => {
    const fields = {
      time: 1.8e9 + i,
      host: `${'ab'[(i >> 4) % 2]}.example`,
      url: `/${i % 10}`,
      status: 200,
      bytes: 50,
    };
    return JSON.stringify({ ...fields, cache_status: 'HIT', ...change(i) });
  });
  const said = [];
  const stats = await traceStats(file('log.jsonl', lines(rows)), { onNotice: (text) => said.push(text) });
  return { ...stats, said: said.join('\n') };
}

test('health checks by address do not cost the other rows their site; addresses of clients get a notice', async () => {
  expect(await jsonStats((i) => i % 10 === 0 && { host: '10.1.1.1' })).toMatchObject({ distinct: 19 });
  expect((await jsonStats((i) => i % 2 === 0 && { host: `10.1.1.${i % 99}` })).said).toMatch('--columns site=host');
});

test.each([
  ['host', /later lines have sites/, /some rows name no site/],
  ['cache_status', /later lines have outcomes/, /some rows lack the outcome field/],
  ['bytes', /later lines have sizes/, /guessed the size of 20 of 40 objects/],
])('%s gets a notice if it appears midway, or goes', async (name, appears, goes) => {
  expect((await jsonStats((i) => i < 1000 && { [name]: undefined })).said).toMatch(appears);
  expect((await jsonStats((i) => i >= 1000 && { [name]: undefined, url: `/new/${i % 10}` })).said).toMatch(goes);
});

test('a Combined log that gains fields late gets a notice, though most of its rows lack them', async () => {
  const rows = Array.from({ length: 3000 }, (_, i) =>
    i < 2000 ? entry('/a') : `${entry('/a')} "-" "agent" www.example.com HIT`,
  );
  const said = [];
  await traceStats(file('late.log', lines(rows)), { onNotice: (text) => said.push(text) });
  expect(said.join()).toMatch('later lines have sites and outcomes');
});

test('rows without their status are counted as such', async () => {
  expect((await jsonStats((i) => i >= 1000 && { status: undefined })).said).toMatch('lack the status field (1000)');
});

test('a line that is cut and runs on into the next is an error', async () => {
  const rows = [...Array(9).fill(entry('/a')), entry('/cut').slice(0, 51) + entry('/b')];
  await expect(traceStats(file('glued.log', lines(rows)))).rejects.toThrow(/glued.log:10: /);
});

test('a log that was truncated under its server is read from after the zeros', async () => {
  const path = file('hole.log', Buffer.concat([Buffer.alloc(600_000), Buffer.from(lines([entry('/a'), entry('/b')]))]));
  expect(await traceStats(path)).toMatchObject({ format: 'web-log', requests: 2 });
});

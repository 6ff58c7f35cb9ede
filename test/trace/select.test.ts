import { expect, test } from 'vitest';
import { accessesOf } from '../../src/trace/accesses.js';
import { splitVolumes } from '../../src/trace/select.js';
import { parseSize, parseWindow } from '../../src/trace/units.js';
import { blocksOf, msrRows, opened, stats } from '../support/traces.js';

const ROWS = msrRows('R0 W1 R2 W3 R4 R5');
const TWO_DISKS = `${msrRows('R0 R1')}${msrRows('R7').replace('hm,0', 'hm,1')}`;

test.each([
  [{ ops: 'read' }, [0, 2, 4, 5]],
  [{ ops: 'write' }, [1, 3]],
  [{ from: '2req', to: '4req' }, [2, 3]],
  [{ from: '1s', to: '3s' }, [1, 2]],
  [{ from: '2req', to: '5s', ops: 'read' }, [2, 4]],
])('%o keeps %o', async (options, blocks) => {
  expect(await blocksOf(opened(ROWS, options))).toEqual(blocks.map((block) => `0:${block}`));
});

test('a range that ends before a bad row never meets it', async () => {
  expect((await stats(`${ROWS}9,hm,0,Read,x,1,1\n`, { to: '6req' })).requests).toBe(6);
});

test('one volume can be kept, or each made a trace', async () => {
  expect(await blocksOf(opened(TWO_DISKS, { volume: 'hm_1' }))).toEqual(['1:7']);
  const parts = await splitVolumes(await opened(TWO_DISKS));
  expect(parts.map((part) => part.name)).toEqual(['trace#hm_0', 'trace#hm_1']);
  expect(await Promise.all(parts.map(blocksOf))).toEqual([['0:0', '0:1'], ['1:7']]);
});

test.each([
  [TWO_DISKS, { volume: 'web_0' }, /no volume "web_0"; it has hm_0, hm_1/],
  [TWO_DISKS, { ops: 'write' }, /selection leaves no/],
  [TWO_DISKS, { from: '5' }, /needs a unit/],
  ['a\nb\n', { ops: 'read' }, /needs reads told from writes/],
  ['a\nb\n', { to: '1s' }, /needs timestamps/],
])('a selection that cannot work says why', async (content, options, message) => {
  await expect(stats(content, options)).rejects.toThrow(message);
});

test.each([
  ['4', [4, 4, 1]],
  ['9', [9]],
  ['2req', [5, 4]],
  ['2s', [5, 1, 3]],
  ['1h', [9]],
])('windows of %s have %o accesses', async (window, lengths) => {
  const rows = [
    [0, 3],
    [1, 2],
    [2, 1],
    [60, 3],
  ].map(([second, blocks]) => `${second * 1e7},h,0,Read,0,${blocks * 4096},1\n`);
  const found = [0];
  for await (const batch of accessesOf(await opened(rows.join('')), parseWindow(window))) {
    found[found.length - 1] += batch.length;
    if (batch.endsWindow) found.push(0);
  }
  expect(found).toEqual([...lengths, 0]);
});

test('sizes are blocks, or bytes with a unit', () => {
  expect(['4096', '64MiB', '1.5GB', '4095 B'].map((size) => parseSize(size, 4096))).toEqual([4096, 16_384, 366_210, 0]);
  for (const bad of ['-1', '1.5', '10M', 'MiB', '']) expect(() => parseSize(bad, 4096)).toThrow(/is not a size/);
});

test('stats tell the mix of reuses, the floor and the one-hit share', async () => {
  expect(await stats(msrRows('R1 R1 R1 W1 W1 R1 W2 W2 R3 W4'))).toMatchObject({
    ...{ requests: 10, reads: 5, writes: 5, seconds: 9, distinct: 4, footprintBytes: 16_384 },
    ...{ coldMissRatio: 0.4, oneHitShare: 0.5, reuses: { rar: 2, raw: 1, war: 1, waw: 2 } },
    volumes: [{ name: 'hm_0', requests: 10, accesses: 10 }],
  });
});

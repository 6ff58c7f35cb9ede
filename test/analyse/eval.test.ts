import { expect, test } from 'vitest';
import { summarise } from '../../src/report/evaluation.js';
import { json } from '../support/cli.js';

test('eval weights its means by accesses, so a short last window that is replayed whole flatters no method', async () => {
  const flags = ['--to', '101000req', '--window', 100_000, '--points', 5, '--policy', 'arc', '--method', 'learned'];
  const [row] = await json(['eval', '--traces', 'builtin:mixture', ...flags]);
  const [long, short] = row.windowMaes;
  expect([row.windowAccesses, long > 0, short]).toEqual([[100_000, 1000], true, 0]);
  // Three of the long window's five sizes are checked.
  expect([row.mae / long, row.exactShare]).toEqual([expect.closeTo(100 / 101, 9), expect.closeTo(61 / 101, 9)]);
  const other = { ...row, mae: 0, windowMaes: [0], windowAccesses: [303_000] };
  expect(summarise([row, other])).toMatchObject([{ windows: 3, meanMae: expect.closeTo(row.mae / 4, 12) }]);
});

import { readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { lpca } from '../support/cli.js';
import { findProgram, scratch } from '../support/environment.js';
import { lines, zipf } from '../support/traces.js';

const file = scratch();
const HOSTILE = `=1+1<img src=x onerror="document.title='run'">&amp;<!--<script>`;
const trace = file(`${HOSTILE}.txt`, lines(zipf(3000, 20_000)));
const executablePath = findProgram('chromium', 'chromium-browser', 'google-chrome');

test('the terminal plot has a mark for each curve', async () => {
  const { stdout } = await lpca(['mrc', trace, '--policy', 'lru,arc']);
  expect(stdout).toMatch(/miss ratio {3}\* lru {3}o arc\n0\.\d+ ┤.*[*o].*└─+\n.*cache size \(blocks\)/s);
});

test('a name in CSV cannot pass for a formula', async () => {
  const { stdout } = await lpca(
    ['eval', '--traces', `${HOSTILE}.txt`, '--policy', 'fifo', '--method', 'shards,anchored', '--csv'],
    { cwd: file() },
  );
  const [header, first, ...rest] = stdout.trim().split('\n');
  expect(header).toBe('trace,policy,method,windows,medianMae,meanMae,p90Mae,seconds,peakBytes,bandCoverage,exactShare');
  expect([first.slice(0, 6), rest.length]).toEqual([`"'=1+1`, 3]);
});

describe.runIf(executablePath)('in Chromium', () => {
  let browser;
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
  });
  afterAll(() => browser?.close());

  async function open(path) {
    const page = await browser.newPage({ offline: true });
    const troubles = [];
    page.on('pageerror', (error) => troubles.push(error.message));
    page.on('console', (message) => message.type() === 'error' && troubles.push(message.text()));
    page.on('request', (request) => request.isNavigationRequest() || troubles.push(request.url()));
    await page.goto(pathToFileURL(path).href);
    return { page, troubles };
  }

  test('advice leads its report, whose reader can switch scale, measure and policies, and drag the size', async () => {
    const path = file('advice.html');
    const { stdout } = await lpca([
      'advise',
      'builtin:cdn',
      '--objects',
      '--to',
      '30000req',
      '--capacity',
      '64MiB',
      '--report',
      path,
    ]);
    const { page, troubles } = await open(path);
    await page.setViewportSize({ width: 375, height: 800 });
    expect(await page.locator('h2 + ul li').first().innerText()).toBe(stdout.split('\n')[0]);
    await expect.poll(() => page.evaluate(() => document.documentElement.scrollWidth)).toBe(375);
    const [, best, replayed] = /^(\S+) +(0\.\d{4}) .*replay$/m.exec(stdout);
    expect(await page.locator('table:has(caption) tr', { hasText: best }).first().innerText()).toContain(replayed);
    const [caption, lines] = [page.locator('caption'), page.locator('.plot [aria-label=line] path')];
    const ticks = (axis) => page.locator(`.plot [aria-label="${axis}-axis tick label"] text`).allTextContents();
    expect([await caption.innerText(), await page.locator('.explorer tr').count()]).toEqual([
      'miss ratio at 64 MiB',
      13,
    ]);
    expect(Number((await ticks('y'))[0])).toBeGreaterThan(0.1);
    expect(await page.locator('.knees path').count()).toBeGreaterThan(0);
    const [count, linear, shape] = [await lines.count(), await ticks('x'), await lines.first().getAttribute('d')];
    await page.getByLabel('by bytes').check();
    expect(await lines.first().getAttribute('d')).not.toBe(shape);
    await page.getByLabel('fifo', { exact: true }).check();
    await page.getByLabel('log scale').check();
    expect([await lines.count(), (await ticks('x'))[0] === linear[0]]).toEqual([count + 1, false]);
    await page.locator('.plot').hover({ position: { x: 100, y: 100 } });
    await page.mouse.down();
    const before = await page.locator('.explorer table').innerText();
    await page.mouse.move(330, (await page.locator('.plot').boundingBox()).y + 100);
    expect([
      before.startsWith('byte miss ratio at'),
      before === (await page.locator('.explorer table').innerText()),
      troubles,
    ]).toEqual([true, false, []]);
  });

  test.each([
    ['mrc', [trace, '--policy', 'fifo,arc', '--method', 'learned'], 3, /miss ratio: 0\.\d{4}/],
    ['eval', ['--traces', trace, '--policy', 'fifo', '--method', 'learned,minisim', '--window', 5000], 2, /: 0\.\d{4}/],
    [
      'simulate',
      [trace, 'builtin:loop', '--to', '20000req', '--capacity', 900, '--window', 4000, '--scheme', 'equal,shared,lpca'],
      6,
      /window: \d/,
    ],
  ])(
    'the %s report draws offline, shows values on hover, and keeps names as text',
    async (command, args, charts, tip) => {
      const [report, plot] = [file(`${command}.html`), file(`${command}.svg`)];
      expect((await lpca([command, ...args, '--report', report, '--plot', plot])).code).toBe(0);
      const { page, troubles } = await open(report);
      expect(await page.locator('.charts > svg').count()).toBe(charts);
      expect(await page.locator('body').innerText()).toContain(HOSTILE);
      expect(await page.locator('img').count()).toBe(0);
      const line = page.locator('.charts [aria-label=line] path').first();
      await line.scrollIntoViewIfNeeded();
      const [x, y] = await line.evaluate((path) => {
        const point = path.getPointAtLength(0).matrixTransform(path.getScreenCTM());
        return [point.x, point.y];
      });
      await page.mouse.move(x + 1, y);
      await expect
        .poll(async () => (await page.locator('[aria-label=tip]').allTextContents()).join(), { timeout: 20_000 })
        .toMatch(tip);
      expect(troubles).toEqual([]);

      const picture = await open(plot);
      expect(await picture.page.locator('parsererror').count()).toBe(0);
      expect(readFileSync(plot, 'utf8')).not.toMatch(/NaN|<img/);
      expect(await picture.page.locator('svg svg').count()).toBe(1);
    },
  );
});

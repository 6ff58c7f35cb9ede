import { expect, test } from 'vitest';
import { tiersOf } from '../../../src/analyse/tiers/tiers.js';
import { tierCharts } from '../../../src/report/tier-charts.js';
import { tierSections, tiersText } from '../../../src/report/tiers.js';
import { opened, zipf } from '../../support/traces.js';

const rows = zipf(400, 3001).map((key, i) => `${i / 10},${key},${1000 + 10 * key}\n`);
const planOf = async (options) => tiersOf(await opened(`time,key,size\n${rows.join('')}`, { objects: true }), options);
const BOTH = ['ram:price=5:latency=0.1', 'ssd:price=0.2:latency=8'];

test('under a latency limit, the first chart is of latency, and shows that nothing as fast is cheaper', async () => {
  const plan = await planOf({ tiers: BOTH, maxLatency: 10, missLatency: 50 });
  const charts = tierCharts(plan);
  expect(charts.map(({ title }) => title)).toEqual([
    'Cost against mean latency',
    'Cost against miss ratio, at any latency',
    'Where requests are served',
  ]);
  const costs = charts[0].series.flatMap(({ x, y }) => y.filter((_, i) => x[i] <= 10));
  expect([costs.length > 4, Math.min(...costs) / plan.result.cost]).toEqual([true, expect.closeTo(1, 1.5)]);
  const colourOf = (chart, name) => chart.series.find((each) => each.name.endsWith(name)).colour;
  expect(['ram', 'ssd'].map((name) => colourOf(charts[1], name))).toEqual(
    charts[2].series.slice(0, 2).map(({ colour }) => colour),
  );
  expect(tierSections(plan, charts)[0].text).toMatch(/^Given: 5 for a GiB of ram a month, .* and 50 ms for a miss\./);
});

test('the answer states the rate, and how it stands against each limit', async () => {
  const options = { tiers: ['ssd:size=100KB:dwpd=1'], target: 0.9, missPrice: 1 };
  const text = tiersText(await planOf(options));
  expect(text).toMatch(/meets --target 0.9 \(it has 0\.\d+\)\.\nThe set-up does not meet ssd's dwpd=1 /);
  expect(text).toMatch(
    /cost of misses and the drive-writes are for 10 requests a second, the mean over the trace's 5(\.0)? min/,
  );
  expect(tiersText(await planOf({ ...options, perSecond: 7 }))).toContain('are for 7 requests a second.');
});

test('where a given size costs more than a free one would, it says to leave that out', async () => {
  const plan = await planOf({ tiers: ['ram:price=5', 'ssd:size=1GiB:price=0.1'], target: 0.3 });
  expect(tiersText(plan)).toMatch(/less than the choice, which keeps the sizes that you gave; leave them out/);
});

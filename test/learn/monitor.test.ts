import fc from 'fast-check';
import { expect, test } from 'vitest';
import { replay } from '../../src/cache/policy.js';
import { createCache, parsePolicy } from '../../src/cache/registry.js';
import { BIN_STARTS, fineBin } from '../../src/curve/sampling/log-histogram.js';
import { HISTOGRAM_FEATURES } from '../../src/learn/histograms/features.js';
import { COARSE_BINS, coarsePosition, ResidualMonitor, TABLE_ROW } from '../../src/learn/histograms/monitor.js';
import { PaperMonitor } from '../../src/learn/paper/monitor.js';
import { residual1 } from '../../src/learn/residual-1/index.js';
import { accessesOf } from '../../src/trace/accesses.js';
import { keysTrace } from '../../src/trace/memory-trace.js';
import { anyTrace, dense, loop, zipf } from '../support/traces.js';

async function fed(monitor, keys) {
  for await (const batch of accessesOf(keysTrace(keys, {}))) monitor.add(batch, batch.length);
  return monitor;
}

test("the paper's Figure 5", async () => {
  const features = (await fed(new PaperMonitor(100), 'aabcbdabdc')).features(100);
  expect(features).toHaveLength(116);
  expect(features[0]).toBe(0.6);
  // The reuse times are ∞ 0 ∞ ∞ 1 ∞ 4 2 2 5.
  expect(features.slice(1, 101)).toEqual([0.1, 0.1, 0.2, 0, 0.1, 0.1, ...Array(94).fill(0)]);
  // a and b have three accesses, c and d two: 30% of four blocks rounds up to two, and there are two classes.
  expect(features.slice(101, 111)).toEqual([...Array(9).fill(0.3), 0.6]);
  expect(features.slice(111)).toEqual([0.5, 1, 1, 1, 1]);
});

test('the reuse-time features equal a direct count', () =>
  fc.assert(
    fc.asyncProperty(anyTrace, fc.integer({ min: 1, max: 400 }), async (ids, maxSize) => {
      const counts = Array(100).fill(0);
      for (const [i, id] of ids.entries()) {
        const last = ids.subarray(0, i).lastIndexOf(id);
        if (last >= 0 && i - last - 1 < maxSize) counts[Math.floor(((i - last - 1) * 100) / maxSize)]++;
      }
      const features = (await fed(new PaperMonitor(maxSize), ids)).features(maxSize);
      expect(features.slice(1, 101)).toEqual(counts.map((count) => count / ids.length));
    }),
  ));

test("the residual monitor's base is the LRU curve, and its features are finite", () =>
  fc.assert(
    fc.asyncProperty(anyTrace, async (ids) => {
      const sizes = [0, 1, 7, 30, 1e12];
      const { base, features } = (await fed(residual1.monitor(undefined, {}), ids)).close(ids.length)(sizes);
      const lru = sizes.map((size) => replay(createCache(parsePolicy('lru'), size), ids) / ids.length);
      expect(base).toEqual(Float32Array.from(lru));
      expect(features.every(Number.isFinite)).toBe(true);
    }),
  ));

test('the histogram features are the same for a workload at any scale', async () => {
  const at = async (scale) =>
    (await fed(residual1.monitor(undefined, {}), loop(1000 * scale, 5000 * scale))).close(5000 * scale)([700 * scale])
      .features;
  const [small, large] = [await at(1), await at(16)];
  expect(Math.max(...HISTOGRAM_FEATURES.map((_, i) => Math.abs(small[i] - large[i])))).toBeLessThan(0.04);
  // Four laps of five are reuses, at between 1.25 and 1.5 times the size.
  expect(small[residual1.features.indexOf('distance[1.25]')] ** 2).toBeCloseTo(0.8, 5);
});

/** The residual monitor's histograms, from a plain stack and each key's list of past distances. */
function plainHistograms(ids, { distances, channels, tables }) {
  const plain = { distances: distances.map(() => 0), channels: channels.map(() => 0), tables: tables.map(() => 0) };
  const coarse = (value) =>
    Math.floor(coarsePosition((BIN_STARTS[fineBin(value)] + BIN_STARTS[fineBin(value) + 1]) / 2));
  const [stack, pasts, seenThen] = [[], [], []];
  for (const id of ids) {
    const distance = stack.indexOf(id);
    if (distance >= 0) {
      const [past, fresh, bin] = [pasts[id], stack.length - seenThen[id], coarse(distance)];
      const later = past.length > 0 ? 1 : 0;
      plain.distances[fineBin(distance)]++;
      plain.channels[[0, 1, 2, 7].findLastIndex((reuses) => past.length >= reuses) * COARSE_BINS + bin]++;
      plain.channels[(4 + later) * COARSE_BINS + coarse(fresh)]++;
      plain.channels[(6 + later) * COARSE_BINS + coarse(distance - fresh)]++;
      for (const [table, value] of [
        past.at(-1),
        Math.min(...past),
        Math.max(...past),
        stack.length - 1 - id,
        id,
      ].entries()) {
        if (Number.isFinite(value)) plain.tables[bin * TABLE_ROW + table * COARSE_BINS + coarse(value)]++;
      }
      past.push(distance);
      stack.splice(distance, 1);
    }
    pasts[id] ??= [];
    seenThen[id] = stack.unshift(id);
  }
  return plain;
}

const startMonitor = () => new ResidualMonitor({});

test("the residual monitor's kernel equals its plain twin", async () => {
  for (const ids of [dense(zipf(3000, 9000)), ...fc.sample(anyTrace, 5)]) {
    const tuned = (await fed(startMonitor(), ids)).histograms();
    expect(tuned).toEqual({ extent: tuned.extent, ...plainHistograms(ids, tuned) });
  }
});

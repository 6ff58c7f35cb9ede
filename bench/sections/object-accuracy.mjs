// The errors of sampled curves in bytes: every policy on the real traces of objects, at 100 sizes up to half of each footprint.
import { quantile } from '../../dist/base/statistics.js';
import { ONLINE_POLICY_NAMES } from '../../dist/cache/registry.js';
import { json, report } from '../measure.mjs';

export default function ({ trace }) {
  const flags = ['--objects', '--rate', 0.1, '--policy', ONLINE_POLICY_NAMES, '--method', 'anchored,minisim,shards'];
  const rows = json('eval', '--traces', trace('../objects'), ...flags);
  for (const method of ['anchored', 'minisim', 'shards']) {
    // For LRU anchored is exact, and shards knows nothing else.
    const own = rows.filter((row) => row.method === method && (row.policy === 'lru') === (method === 'shards'));
    for (const [field, measure, most] of [
      ['mae', 'requests', 0.005],
      ['byteMae', 'bytes', 0.015],
    ]) {
      const errors = own.map((row) => row[field]);
      const byPolicy = ONLINE_POLICY_NAMES.map(
        (name) =>
          quantile(
            own.filter((row) => row.policy === name).map((row) => row[field]),
            0.5,
          ) || 0,
      );
      report(
        `${method} at 10%: median MAE for ${measure}`,
        quantile(errors, 0.5),
        method === 'anchored' ? { most } : {},
        ['worst policy', Math.max(...byPolicy), '; worst case', Math.max(...errors)],
      );
    }
  }
}

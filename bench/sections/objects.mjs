// Curves in bytes: their speed on two traces of 4 million accesses, and their errors.
import { readFileSync, writeFileSync } from 'node:fs';
import { Random } from '../../dist/base/random.js';
import { quantile } from '../../dist/base/statistics.js';
import { ONLINE_POLICY_NAMES } from '../../dist/cache/registry.js';
import { evenSizes } from '../../dist/curve/sizes.js';
import { json, LPCA, medians, report, run, scratch } from '../measure.mjs';
import { compareWithPeer, SHARED_POLICIES } from '../peer.mjs';

/** P3's accesses, with a synthetic log-normal size for each block. */
function sizedP3(trace) {
  const path = scratch('P3-sized.oracleGeneral');
  run([...LPCA, 'convert', trace('arc/P3.lis.zst'), '--as', 'oracle-general', '--out', path]);
  const records = readFileSync(path);
  for (let at = 0; at < records.length; at += 24) {
    records.writeUInt32LE(Math.ceil(4096 * Math.exp(1.5 * new Random(records.readInt32LE(at + 4)).normal())), at + 12);
  }
  writeFileSync(path, records);
  return path;
}

/** Synthetic, and hard for us: its accesses come in no runs, and most are hits, which cost the peer little. */
function cdnRecords(accesses) {
  const records = scratch(`cdn-${accesses}.oracleGeneral`);
  run([...LPCA, 'generate', 'cdn', '--accesses', accesses, '--out', scratch('')]);
  run([...LPCA, 'convert', scratch('cdn.csv'), '--objects', '--as', 'oracle-general', '--out', records]);
  return records;
}

/** The hard case: one object that changes its size keeps the whole trace from the kernels for fixed sizes. */
function withResize(source) {
  const [path, records] = [scratch('resized.oracleGeneral'), readFileSync(source)];
  const again = Buffer.from(records.subarray(0, 24));
  again.writeUInt32LE(again.readUInt32LE(12) + 1, 12);
  writeFileSync(path, Buffer.concat([again, records]));
  return path;
}

const TARGETS = { lru: 50, fifo: 20, arc: 20 };

/** Every policy on the real traces beside the block ones, at 100 sizes up to half of each footprint. */
function accuracy(trace) {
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

export default async function ({ peer, trace, policies = SHARED_POLICIES.filter((name) => name !== 'belady') }) {
  const [small, large] = [4e5, 4e6].map(cdnRecords);
  for (const policy of ['lru', 'arc']) {
    const timer = (path) => () => run([...LPCA, 'mrc', path, '--objects', '--policy', policy]).cpu;
    const [tenth, whole] = await medians(3, timer(small), timer(large));
    report(`${policy}: 4M object accesses ÷ a tenth of them`, whole / tenth, { most: 15 }, [whole, 's ÷', tenth, 's']);
  }
  for (const [name, path] of peer
    ? [
        ['P3 with sizes', sizedP3(trace)],
        ['cdn', large],
        ['cdn, with a change of size', withResize(large)],
      ]
    : []) {
    console.log(name);
    const sizes = evenSizes(json('stats', path, '--objects')[0].footprintBytes / 2);
    for (const policy of policies) {
      await compareWithPeer(
        peer,
        path,
        [path, '--objects'],
        policy,
        sizes,
        path === large ? { least: TARGETS[policy] } : {},
      );
    }
  }
  accuracy(trace);
}

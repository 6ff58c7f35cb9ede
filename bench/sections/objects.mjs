// Curves in bytes: their speed on two traces of 4 million accesses.
import { readFileSync, writeFileSync } from 'node:fs';
import { Random } from '../../dist/base/random.js';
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
}

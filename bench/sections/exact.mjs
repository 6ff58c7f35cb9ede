// Exact curves at 100 sizes: against libCacheSim's cachesim, or without it against the kernels' plain twins.

import { replay } from '../../dist/cache/policy.js';
import { createCache, parsePolicy } from '../../dist/cache/registry.js';
import { evenSizes } from '../../dist/curve/sizes.js';
import { missRatioCurves } from '../../dist/index.js';
import { loadTrace } from '../../dist/trace/load.js';
import { openTrace } from '../../dist/trace/open.js';
import { LPCA, medians, report, run, scratch, seconds } from '../measure.mjs';
import { compareWithPeer, SHARED_POLICIES } from '../peer.mjs';

const TARGETS = { fifo: 130, lru: 200, s3fifo: 70, lirs: 45, '2q': 85 };

async function againstPeer({ peer, policies = SHARED_POLICIES, trace }) {
  const [p3, binary, sizes] = [trace('arc/P3.lis.zst'), scratch('P3.oracleGeneral'), evenSizes(500_000)];
  run([...LPCA, 'convert', p3, '--as', 'oracle-general', '--out', binary]);
  for (const policy of policies) {
    await compareWithPeer(peer, binary, [p3], policy, sizes, { least: TARGETS[policy] ?? 35 });
  }
  for (const policy of ['lru', 'arc']) await compareWithPeer(peer, binary, [p3], policy, [100_000], {});
}

async function againstTwins({ policies = SHARED_POLICIES.filter((name) => name !== 'belady') }) {
  const { ids, footprint } = await loadTrace(await openTrace('builtin:mixture'));
  const sizes = evenSizes(footprint / 2);
  for (const name of policies) {
    const [plain, tuned] = await medians(
      3,
      () => seconds(() => sizes.map((size) => replay(createCache(parsePolicy(name), size), ids))),
      () => seconds(() => missRatioCurves(ids, { policies: [name], sizes, threads: 1 })),
    );
    report(`${name}: plain twin ÷ tuned, on a synthetic trace`, plain / tuned, {}, [plain, 's ÷', tuned, 's']);
  }
}

export default (settings) => (settings.peer ? againstPeer(settings) : againstTwins(settings));

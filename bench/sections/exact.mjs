// Exact curves at 100 sizes: against libCacheSim's cachesim, or without it against the kernels' plain twins.

import { replay } from '../../dist/cache/policy.js';
import { BUILT_IN_POLICIES, createCache, parsePolicy } from '../../dist/cache/registry.js';
import { evenSizes } from '../../dist/curve/sizes.js';
import { missRatioCurves } from '../../dist/index.js';
import { loadTrace } from '../../dist/trace/load.js';
import { openTrace } from '../../dist/trace/open.js';
import { LPCA, medians, report, run, scratch, seconds } from '../measure.mjs';

const TARGETS = { fifo: 60, lru: 60, '2q': 25, arc: 12 };
const PEER_NAMES = { '2q': 'twoq' };

/** It builds every cache before it starts. For these policies 100 of them take over 20 GiB, so it gets ten at a time. */
const IN_BATCHES = ['2q', 's3fifo', 'lirs'];

function runPeer(peer, binary, policy, sizes) {
  const batch = IN_BATCHES.includes(policy) ? 10 : sizes.length;
  const total = { user: 0, stdout: '' };
  for (let first = 0; first < sizes.length; first += batch) {
    const some = sizes.slice(first, first + batch);
    const { user, stdout } = run([
      peer,
      binary,
      'oracleGeneral',
      PEER_NAMES[policy] ?? policy,
      some,
      '--ignore-obj-size',
      1,
      '--num-thread',
      1,
    ]);
    total.user += user;
    total.stdout += stdout;
  }
  return total;
}

async function againstPeer({ peer, policies = BUILT_IN_POLICIES.map((policy) => policy.name), trace }) {
  const [p3, binary, sizes] = [trace('arc/P3.lis.zst'), scratch('P3.oracleGeneral'), evenSizes(500_000)];
  run([...LPCA, 'convert', p3, '--as', 'oracle-general', '--out', binary]);
  for (const policy of policies) {
    const theirs = runPeer(peer, binary, policy, sizes);
    const runs = [];
    const [ours] = await medians(
      3,
      () => runs[runs.push(run([...LPCA, 'mrc', p3, '--policy', policy, '--sizes', sizes, '--json'])) - 1].cpu,
    );
    const theirRatios = [...theirs.stdout.matchAll(/req, miss ratio ([\d.]+)/g)].map((match) => Number(match[1]));
    const gap = Math.max(
      ...JSON.parse(runs[0].stdout).curves[0].missRatios.map((ratio, i) => Math.abs(ratio - theirRatios[i])),
    );
    const agreement = gap < 1e-4 ? 'same curve' : `curves differ by ${gap.toFixed(4)}`;
    report(`${policy}: its user CPU time ÷ our total CPU time`, theirs.user / ours, { least: TARGETS[policy] ?? 10 }, [
      theirs.user,
      's ÷',
      ours,
      's;',
      agreement,
    ]);
  }
}

async function againstTwins({ policies = ['fifo', 'lru', '2q', 'arc', 'slru', 'lfu'] }) {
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

// Sets our exact curves against libCacheSim's cachesim.
import { LPCA, medians, report, run } from './measure.mjs';

export const SHARED_POLICIES = [
  'fifo',
  'lru',
  'lfu',
  'clock',
  'sieve',
  '2q',
  'arc',
  'slru',
  's3fifo',
  'lirs',
  'gdsf',
  'wtinylfu',
  'belady',
];
const PEER_NAMES = { '2q': 'twoq' };

/** It builds every cache before it starts. For these policies 100 of them take over 20 GiB, so it gets ten at a time. */
const IN_BATCHES = ['2q', 's3fifo', 'lirs', 'slru', 'wtinylfu'];

function runPeer(peer, binary, policy, sizes, ofObjects) {
  const batch = IN_BATCHES.includes(policy) ? 10 : sizes.length;
  const flags = ['--ignore-obj-size', Number(!ofObjects), '--num-thread', 1];
  const total = { user: 0, stdout: '' };
  for (let first = 0; first < sizes.length; first += batch) {
    const some = sizes.slice(first, first + batch);
    const { user, stdout } = run([peer.path, binary, 'oracleGeneral', PEER_NAMES[policy] ?? policy, some, ...flags]);
    total.user += user;
    total.stdout += stdout;
  }
  return total;
}

/** `binary` is the trace as oracle-general records, and `input` what `lpca mrc` is given for it. */
export async function compareWithPeer(peer, binary, input, policy, sizes, target) {
  const what = `${policy}, ${sizes.length} size${sizes.length > 1 ? 's' : ''}: its user CPU time ÷ our total`;
  // It replays the trace once for each size, so its time can be scaled up from an even choice of them.
  const step = Math.ceil(sizes.length / peer.sizes);
  const isGiven = (_, i) => i % step === step >> 1;
  let theirs;
  try {
    theirs = runPeer(peer, binary, policy, sizes.filter(isGiven), input.includes('--objects'));
    theirs.user *= sizes.length / sizes.filter(isGiven).length;
  } catch {
    console.log(`${what}: cachesim failed`);
    return;
  }
  let curve;
  function ourTime() {
    const { cpu, stdout } = run([
      ...LPCA,
      'mrc',
      ...input,
      '--policy',
      policy,
      '--sizes',
      sizes,
      '--threads',
      1,
      '--json',
    ]);
    [curve] = JSON.parse(stdout).curves;
    return cpu;
  }
  // Noise matters most in a short run.
  const first = ourTime();
  const [ours] = first < 2 ? await medians(3, ourTime) : [first];
  const theirRatios = [...theirs.stdout.matchAll(/req, miss ratio ([\d.]+)/g)].map((match) => Number(match[1]));
  const gap = Math.max(...curve.missRatios.filter(isGiven).map((ratio, i) => Math.abs(ratio - theirRatios[i])));
  const agreement = gap < 1e-4 ? 'same curve' : `curves differ by ${gap.toFixed(4)}`;
  report(what, theirs.user / ours, target, [theirs.user, 's ÷', ours, 's;', agreement]);
}

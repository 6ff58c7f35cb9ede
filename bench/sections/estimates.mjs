// What anchored and learned curves cost, as whole processes on one thread, against each other and exact replay.
import { writeFileSync } from 'node:fs';
import { sum } from '../../dist/base/statistics.js';
import { ONLINE_POLICY_NAMES } from '../../dist/cache/registry.js';
import { loadTrace, sliceOf } from '../../dist/trace/load.js';
import { openTrace } from '../../dist/trace/open.js';
import { LPCA, medians, report, run, scratch } from '../measure.mjs';

const WINDOWS = [
  'arc/P2.lis.zst',
  'arc/OLTP.lis.zst',
  'keys/cloudphysics-w106.txt.zst',
  'keys/orm-busy.txt.zst',
  'keys/llm-agents.txt.zst',
];

const cpuOf = (path, policies, method) => () =>
  run([...LPCA, 'mrc', path, '--policy', policies, '--method', method, '--threads', 1, '--json']).cpu;

export default async function ({ trace }) {
  const paths = [];
  for (const name of WINDOWS) {
    const list = sliceOf(await loadTrace(await openTrace(trace(name), { to: '400000req' })), 0, 400_000);
    paths.push(scratch(`${paths.length}.txt`));
    writeFileSync(paths.at(-1), `${list.ids.join('\n')}\n`);
  }
  // W-TinyLFU is the hard case: the network is least sure of it, and so replays most.
  for (const policies of ['arc', 'fifo,2q,arc', 'wtinylfu', ONLINE_POLICY_NAMES]) {
    const times = [];
    for (const path of paths)
      times.push(await medians(3, cpuOf(path, policies, 'learned'), cpuOf(path, policies, 'anchored')));
    const [learned, anchored] = [0, 1].map((method) => sum(times.map((each) => each[method])));
    const what = Array.isArray(policies) ? 'all policies' : policies;
    report(
      `400,000 accesses, ${what}: CPU of learned ÷ anchored`,
      learned / anchored,
      { most: 1.3 },
      times.map(([a, b]) => a / b),
    );
    if (Array.isArray(policies)) continue;
    const exact = sum(paths.map((path) => cpuOf(path, policies, 'exact')()));
    report('the same: exact ÷ learned', exact / learned, {}, [exact, 's ÷', learned, 's']);
  }

  const p2 = trace('arc/P2.lis.zst');
  const [exact] = await medians(1, cpuOf(p2, 'arc', 'exact'));
  const [anchored, learned] = await medians(3, cpuOf(p2, 'arc', 'anchored'), cpuOf(p2, 'arc', 'learned'));
  report('all of P2, arc: CPU of learned ÷ anchored', learned / anchored, { most: 1.3 }, [
    learned,
    's ÷',
    anchored,
    's',
  ]);
  report('the same: exact ÷ anchored', exact / anchored, {}, [exact, 's']);

  const p3 = trace('arc/P3.lis.zst');
  const all = run([...LPCA, 'mrc', p3, '--policy', ONLINE_POLICY_NAMES, '--threads', 1]).cpu;
  const [advice] = await medians(3, () => run([...LPCA, 'advise', p3, '--capacity', 100_000]).cpu);
  report('P3: CPU of advise ÷ exact curves for all policies', advice / all, { most: 0.1 }, [advice, 's ÷', all, 's']);
}

// What anchored and learned curves cost, against our own exact ARC. One thread, from the block accesses on.

import { timedCurve } from '../../dist/analyse/eval/measure.js';
import { prepareMethod } from '../../dist/analyse/methods.js';
import { ONLINE_POLICY_NAMES, parsePolicies } from '../../dist/cache/registry.js';
import { evenSizes } from '../../dist/curve/sizes.js';
import { footprintOf, loadTrace, sliceOf } from '../../dist/trace/load.js';
import { openTrace } from '../../dist/trace/open.js';
import { LPCA, medians, report, run } from '../measure.mjs';

export default async function ({ trace }) {
  const policies = parsePolicies(['arc']);
  const [exact, anchored, learned] = await Promise.all(
    ['exact', 'anchored', 'learned'].map((name) => prepareMethod(name, { threads: 1 })),
  );
  const timer = (create, sizes, accesses) => async () =>
    (await timedCurve(create, { policies, sizes }, accesses)).seconds;

  for (const name of [
    'arc/P2.lis.zst',
    'arc/P3.lis.zst',
    'arc/OLTP.lis.zst',
    'keys/cloudphysics-w106.txt.zst',
    'keys/orm-busy.txt.zst',
  ]) {
    const window = sliceOf(await loadTrace(await openTrace(trace(name), { to: '400000req' })), 0, 400_000);
    const sizes = evenSizes(footprintOf(window) / 2);
    const [slow, fast] = await medians(7, timer(exact, sizes, window), timer(learned, sizes, window));
    report(`${name.split(/[/.]/)[1]} window: exact ARC ÷ learned`, slow / fast, {}, [
      1000 * slow,
      'ms ÷',
      1000 * fast,
      'ms',
    ]);
  }

  const p2 = await loadTrace(await openTrace(trace('arc/P2.lis.zst')));
  const sizes = evenSizes(p2.footprint);
  const [slow, fast] = await medians(3, timer(exact, sizes, p2), timer(anchored, sizes, p2));
  report('P2: exact ARC ÷ anchored', slow / fast, {}, [slow, 's ÷', fast, 's']);
  const command = (method) => () =>
    run([...LPCA, 'mrc', trace('arc/P2.lis.zst'), '--policy', 'arc', '--method', method]).cpu;
  const [slowProcess, fastProcess] = await medians(3, command('exact'), command('anchored'));
  report('P2: the same as whole processes, with start and parsing', slowProcess / fastProcess, {}, [
    slowProcess,
    's ÷',
    fastProcess,
    's',
  ]);

  const p3 = trace('arc/P3.lis.zst');
  const all = run([...LPCA, 'mrc', p3, '--policy', ONLINE_POLICY_NAMES, '--threads', 1]).cpu;
  const [advice] = await medians(3, () => run([...LPCA, 'advise', p3, '--capacity', 100_000]).cpu);
  report('P3: CPU of advise ÷ exact curves for all policies', advice / all, { most: 0.1 }, [advice, 's ÷', all, 's']);
}

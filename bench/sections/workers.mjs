// Labelling the built-in workloads with one worker thread, and with two.
import { LPCA, report, run, scratch } from '../measure.mjs';

export default function () {
  const label = (threads) =>
    run([
      ...LPCA,
      'label',
      '--traces',
      'builtin:',
      '--samples',
      4,
      '--synthetic',
      10,
      '--threads',
      threads,
      '--out',
      scratch(`labels${threads}`),
    ]).wall;
  const [one, two] = [label(1), label(2)];
  report('labelling: one worker ÷ two', one / two, { least: 1.6 }, [one, 's ÷', two, 's']);
}

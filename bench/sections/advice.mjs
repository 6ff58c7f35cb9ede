// What `advise` costs without a fit, against the exact LRU curve alone, on 10 million synthetic rows.
import { LPCA, medians, report, run, scratch } from '../measure.mjs';

const CASES = [
  ['mixture', 'blocks at a given size', [], ['--capacity', '256MiB']],
  ['mixture', 'blocks at their knees', [], []],
  // The hard case: a replay of objects costs most, and many policies are nearly level here.
  ['cdn', 'objects at a given size', ['--objects'], ['--capacity', '2GiB']],
];

export default async function () {
  run([...LPCA, 'generate', ...new Set(CASES.map(([name]) => name)), '--accesses', 1e7, '--out', scratch('')]);
  for (const [name, what, reading, flags] of CASES) {
    const cpuOf = (command, more) => () => run([...LPCA, command, scratch(`${name}.csv`), ...reading, ...more]).cpu;
    const [advice, curve] = await medians(1, cpuOf('advise', flags), cpuOf('mrc', []));
    report(`${what}: CPU of advise ÷ exact LRU`, advice / curve, { most: 3 }, [advice, 's ÷', curve, 's']);
  }
}

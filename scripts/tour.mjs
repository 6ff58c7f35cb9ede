// `npm start`: the whole pipeline, on the built-in synthetic workloads. It writes only to out/.
import { execFileSync } from 'node:child_process';
import { resolve } from 'node:path';

function lpca(heading, commandLine) {
  console.log(`\n${heading}\n$ lpca ${commandLine}\n`);
  execFileSync(process.execPath, ['dist/cli/main.js', ...commandLine.split(' ')], { stdio: 'inherit' });
}

const builtIn = (...names) => names.map((name) => `builtin:${name}`).join(' ');
const training = builtIn('zipf', 'hot', 'scan', 'loop', 'phases', 'journal');
const unseen = builtIn('mixture', 'drift');

lpca(
  '1. Label six synthetic workloads by exact replay, train a network, and export it to ONNX.',
  `train --traces ${training} --policy fifo,2q,arc --samples 40 --synthetic 400 --labels out/labels --out out/model`,
);
lpca(
  '2. Predict the curves of a workload that it has not seen.',
  'infer builtin:mixture --model out/model --window 600000 --max-size 60000',
);
lpca(
  '3. Measure the error against exact curves, on the two unseen workloads.',
  `eval --traces ${unseen} --model out/model --method exact,learned,shards,minisim`,
);
lpca(
  '4. Divide 128 MiB between five tenants, by the curves that it predicts.',
  `allocate ${unseen} ${builtIn('hot', 'scan', 'loop')} --capacity 128MiB --policy 2q --model out/model`,
);
lpca(
  '5. Ask the shipped model which policy to run.',
  'advise builtin:mixture --capacity 64MiB --report out/report.html',
);
console.log(`\nThe report is at ${resolve('out/report.html')}; open it in a browser.`);

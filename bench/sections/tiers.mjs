// The CPU time of the search of `lpca tiers`, beside a grid's and beside its own on a tenth of the input.
import { appendFileSync } from 'node:fs';
import { Random } from '../../dist/base/random.js';
import { blockSource } from '../../dist/trace/synthetic/patterns.js';
import { LPCA, report, run, scratch } from '../measure.mjs';
import { parsed, questionsFor, STACKS, spaced, workloadOf } from '../tier-grid.mjs';

const SIDE = 30;
/** The questions in which both tiers can pay. */
const TIMED = ['latency', 'prices'];

/** Zipf requests for a quarter as many objects, of log-normal sizes. */
function synthetic(accesses, path = scratch(`zipf-${accesses}.csv`), objects = accesses / 4) {
  const random = new Random(1);
  const next = blockSource({ kind: 'zipf', blocks: objects, skew: 0.9 }, random);
  const sizes = Int32Array.from({ length: objects }, () => Math.ceil(8000 * Math.exp(1.5 * random.normal())));
  appendFileSync(path, 'key,size\n');
  for (let done = 0; done < accesses; done += 100_000)
    appendFileSync(
      path,
      Array.from({ length: 100_000 }, next).reduce((text, key) => `${text}${key},${sizes[key]}\n`, ''),
    );
  return path;
}

function cpuSeconds(work) {
  const start = process.cpuUsage();
  work();
  const { user, system } = process.cpuUsage(start);
  return (user + system) / 1e6;
}

function searchSeconds(path, { tiers, ...options }) {
  const flags = Object.entries(options).flatMap(([name, value]) => [
    `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`,
    value,
  ]);
  return run([...LPCA, 'tiers', path, '--objects', ...tiers.flatMap((tier) => ['--tier', tier]), ...flags]).cpu;
}

/** Ten cells, spread over the rows and columns, stand for all. The trace is read already. */
function gridSeconds(workload, tiers) {
  const sizes = spaced(workload.ampleSize / 1000, workload.ampleSize, SIDE);
  const [top, bottom] = parsed(tiers);
  const at = (i, j) => [
    { ...top, size: sizes[i] },
    { ...bottom, size: sizes[j], admit: 1 + (Math.floor(j / 3) % 3) },
  ];
  let [whole, last] = [0, 0];
  for (let i = 1; i < SIDE; i += 3) {
    whole += 3 * cpuSeconds(() => workload.replay(at(i, (7 * i) % SIDE)));
    last += 3 * cpuSeconds(() => workload.replay(at(i, (7 * i + 15) % SIDE)));
  }
  return { plain: SIDE * whole, sharing: whole + (SIDE - 1) * last };
}

export default async function () {
  const [short, long] = [400_000, 4_000_000].map((accesses) => synthetic(accesses));
  for (const [stack, tiers] of Object.entries(STACKS)) {
    const workload = await workloadOf(long, tiers);
    const { plain, sharing } = gridSeconds(workload, tiers);
    const shorter = questionsFor(await workloadOf(short, tiers), tiers);
    const longer = questionsFor(workload, tiers);
    for (const name of TIMED) {
      const [seconds, tenth] = [searchSeconds(long, longer[name]), searchSeconds(short, shorter[name])];
      const detail = [plain, 's ÷', seconds, 's; if rows share their top tier,', sharing / seconds];
      report(`${stack}, ${name}: 30 × 30 grid ÷ search`, plain / seconds, { least: 20 }, detail);
      report(`${stack}, ${name}: 4 million accesses ÷ a tenth`, seconds / tenth, { most: 15 });
    }
  }
}

// Reading speed, and how time and memory grow with the input.
import { appendFileSync, readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { Random } from '../../dist/base/random.js';
import { LPCA, medians, report, run, scratch } from '../measure.mjs';

function repeated(name, content, times) {
  for (let i = 0; i < times; i++) appendFileSync(scratch(name), content);
  return scratch(name);
}

/** A synthetic trace in ARC's format: requests of four blocks, each extent once and then at random. */
function uniform(accesses, blocks) {
  const [path, random] = [scratch(`uniform-${accesses}.lis`), new Random(1)];
  for (let first = 0; first < accesses / 4; first += 100_000) {
    const extent = (i) => (i < blocks / 4 ? i : random.below(blocks / 4));
    appendFileSync(path, Array.from({ length: 100_000 }, (_, i) => `${4 * extent(first + i)} 4 0 0\n`).join(''));
  }
  return path;
}

export default async function ({ trace }) {
  const [small, large] = [uniform(1e7, 2e6), uniform(1e8, 2e7)];
  const [tenth, whole] = [small, large].map((path) => run([...LPCA, 'mrc', path]));
  report('exact LRU, 100M accesses to 20M blocks: peak MiB', whole.mebibytes, { most: 2048 });
  report('exact LRU: time of that ÷ time of a tenth of both', whole.wall / tenth.wall, { most: 15 }, [
    whole.wall,
    's ÷',
    tenth.wall,
    's',
  ]);
  const [few, many] = [small, large].map(
    (path) => run([...LPCA, 'mrc', path, '--method', 'shards', '--max-keys', 8192]).mebibytes,
  );
  report('fixed-memory SHARDS: peak memory, likewise', many / few, { most: 1.2 }, [many, 'MiB ÷', few, 'MiB']);

  const rows = gunzipSync(readFileSync(trace('msr/web_0.csv.gz')));
  const [big, little] = [repeated('5M.csv', rows, 50), repeated('500k.csv', rows, 5)];
  const [stats, mawk, statsOfTenth] = await medians(
    7,
    () => run([...LPCA, 'stats', big]).wall,
    () => run(['mawk', '-F,', '{s+=$5}', big]).wall,
    () => run([...LPCA, 'stats', little]).wall,
  );
  report('stats on 5M MSR rows ÷ mawk summing a column', stats / mawk, { most: 2 }, [stats, 's ÷', mawk, 's']);
  report('stats: time of that ÷ time of a tenth', stats / statsOfTenth, { most: 15 }, [
    stats,
    's ÷',
    statsOfTenth,
    's',
  ]);
}

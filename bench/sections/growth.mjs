// How time and memory grow with the input.
import { appendFileSync } from 'node:fs';
import { Random } from '../../dist/base/random.js';
import { LPCA, report, run, scratch } from '../measure.mjs';

/** A synthetic trace in ARC's format: requests of four blocks, each extent once and then at random. */
function uniform(accesses, blocks) {
  const [path, random] = [scratch(`uniform-${accesses}.lis`), new Random(1)];
  for (let first = 0; first < accesses / 4; first += 100_000) {
    const extent = (i) => (i < blocks / 4 ? i : random.below(blocks / 4));
    appendFileSync(path, Array.from({ length: 100_000 }, (_, i) => `${4 * extent(first + i)} 4 0 0\n`).join(''));
  }
  return path;
}

export default function () {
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
}

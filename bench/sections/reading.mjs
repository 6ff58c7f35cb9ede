// Reading speed, as whole processes.
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { LPCA, medians, report, run, scratch } from '../measure.mjs';

/** A file of lines, each made from a key. */
function linesOf(name, keys, lineOf) {
  for (let first = 0; first < keys.length; first += 100_000)
    appendFileSync(
      scratch(name),
      keys
        .slice(first, first + 100_000)
        .map((key, i) => `${lineOf(key, first + i)}\n`)
        .join(''),
    );
  return scratch(name);
}

function logLine(key, i) {
  const time = new Date(1.7e12 + 2 * i).toISOString().slice(11, 19);
  return `192.0.2.${i % 200} - - [15/Nov/2023:${time} +0000] "GET /item/${key} HTTP/1.1" 200 ${100 + (key % 9000)}`;
}

export async function compareCores(what, args) {
  const outputs = new Set();
  const command = [...LPCA, 'mrc', ...args, '--json', '--threads'];
  function wallOf(words) {
    const { wall, stdout } = run(words);
    outputs.add(stdout);
    return wall;
  }
  const [two, one] = await medians(
    3,
    () => wallOf([...command, 2]),
    () => wallOf(['taskset', '-c', 0, ...command, 1]),
  );
  if (outputs.size > 1) throw new Error('the results differ');
  report(`${what}: two cores ÷ one`, two / one, { most: 0.65 }, [two, 's ÷', one, 's']);
}

export async function compareCpu(what, path, rival, target, rounds = 5) {
  const [ours, theirs] = await medians(
    rounds,
    () => run([...LPCA, 'mrc', path, '--method', 'shards']).cpu,
    () => run([...rival, path]).cpu,
  );
  report(`CPU of shards on ${what}`, ours / theirs, target, [ours, 's ÷', theirs, 's']);
}

export default async function ({ trace }) {
  const [records, numbers, rows] = ['P2.bin', 'P2.txt', 'web_0.csv'].map(scratch);
  run([...LPCA, 'convert', trace('arc/P2.lis.zst'), '--as', 'oracle-general', '--out', records]);
  run([...LPCA, 'convert', trace('arc/P2.lis.zst'), '--as', 'keys', '--out', numbers]);
  const keys = readFileSync(numbers, 'latin1').trimEnd().split('\n');
  writeFileSync(rows, Buffer.concat(Array(50).fill(gunzipSync(readFileSync(trace('msr/web_0.csv.gz'))))));
  const strings = linesOf('strings.txt', keys, (key) => `user:${key}:profile`);
  const log = linesOf('site.log', keys.slice(0, 1e7), logLine);
  const sumColumn = ['mawk', '-F,', '{s+=$5}'];

  for (const row of [
    ['oracle-general records ÷ md5sum', records, ['md5sum'], { most: 1.5 }],
    ['numeric keys ÷ mawk', numbers, ['mawk', '{s+=$1}'], { most: 0.6 }],
    ['string keys ÷ mawk', strings, ['mawk', '{s+=length($1)}']],
    ['MSR rows ÷ mawk', rows, sumColumn, {}, 3],
    ['P2 as a Common log ÷ mawk', log, ['mawk', '{s+=$10}'], {}, 1],
  ])
    await compareCpu(...row);
  const [stats, mawk] = await medians(
    3,
    () => run([...LPCA, 'stats', rows]).wall,
    () => run([...sumColumn, rows]).wall,
  );
  report('stats on 5M MSR rows ÷ mawk summing a column', stats / mawk, { most: 2 }, [stats, 's ÷', mawk, 's']);

  const learned = ['--method', 'learned', '--policy', 'arc'];
  for (const [program, ending] of [
    ['gzip', 'gz'],
    ['zstd', 'zst'],
  ]) {
    run([program, '-k', '-1', records]);
    const longer = scratch(`longer.${ending}`);
    writeFileSync(longer, Buffer.concat(Array(4).fill(readFileSync(`${records}.${ending}`))));
    await compareCores(`a learned curve of P2 from ${program}`, [`${records}.${ending}`, ...learned]);
    await compareCores(`a learned curve of P2 four times over from ${program}`, [longer, ...learned]);
  }
}

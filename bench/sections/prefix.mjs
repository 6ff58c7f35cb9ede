// Prefix caches: the curve's time beside the flat one's, and how time and memory grow.
import { appendFileSync } from 'node:fs';
import { chatRows } from '../../dist/trace/prompts/chats.js';
import { LPCA, medians, report, run, scratch } from '../measure.mjs';

const CHAT_ACCESSES = 620;

async function chats(accesses) {
  const path = scratch(`chats-${accesses}.jsonl`);
  for await (const rows of chatRows(Math.ceil(accesses / CHAT_ACCESSES))) appendFileSync(path, rows);
  return path;
}

/** Prompts that share no block, so that every access takes memory. */
function unshared(accesses, blocks) {
  const path = scratch(`unshared-${accesses}-${blocks}.jsonl`);
  const rest = ',1'.repeat(blocks - 1);
  const row = (id) => `{"input_length":${16 * blocks},"block_size":16,"hash_ids":[${id}${rest}]}\n`;
  for (let first = 0; first < accesses / blocks; first += 1000)
    appendFileSync(path, Array.from({ length: 1000 }, (_, i) => row(first + i)).join(''));
  return path;
}

const curve = (path, flag = '--prefix') => run([...LPCA, 'mrc', path, flag, '--json']);

async function beside(name, path) {
  const [prefix, flat] = await medians(
    3,
    () => curve(path).cpu,
    () => curve(path, '--no-prefix').cpu,
  );
  report(`${name}: CPU time of 100 sizes ÷ the flat curve's`, prefix / flat, { most: 1.5 }, [prefix, 's ÷', flat, 's']);
}

function growth(name, paths) {
  const [tenth, whole] = paths.map((path) => curve(path));
  const accesses = JSON.parse(whole.stdout).accesses / 1e6;
  report(`${name}: peak MiB`, whole.mebibytes, { most: 2048 }, [accesses, 'M accesses']);
  report(`${name}: CPU time ÷ that of a tenth`, whole.cpu / tenth.cpu, { most: 15 }, [
    whole.cpu,
    's ÷',
    tenth.cpu,
    's',
  ]);
}

export default async function () {
  await beside('chats', await chats(1e6));
  await beside('prompts of 2 blocks', unshared(4e5, 2));
  growth('chats', [await chats(1e7), await chats(1e8)]);
  growth('nothing shared', [unshared(1e7, 100), unshared(1e8, 100)]);
}

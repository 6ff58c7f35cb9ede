// node scripts/run-notebook.mjs FILE.ipynb: runs a notebook's code cells in order, as one module, without Jupyter.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';

const [path] = process.argv.slice(2);
const { cells } = JSON.parse(readFileSync(path, 'utf8'));
const input = cells.flatMap((cell) => (cell.cell_type === 'code' ? [[cell.source].flat().join('')] : [])).join('\n');
execFileSync(process.execPath, ['--input-type=module'], {
  input,
  cwd: dirname(path),
  stdio: ['pipe', 'inherit', 'inherit'],
});

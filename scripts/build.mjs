// Compiles src/ and kernels/ into dist/.
import { execFileSync } from 'node:child_process';
import { chmodSync, readdirSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

// What the compilers say goes to stderr, because `npm pack` prints its result on stdout.
const run = (script, ...args) => execFileSync(process.execPath, [script, ...args], { stdio: ['ignore', 2, 2] });

rmSync('dist', { recursive: true, force: true });
run('node_modules/typescript/bin/tsc');
for (const source of readdirSync('kernels').filter((name) => name.endsWith('.ts'))) {
  const flags = [
    '-O3',
    '--enable',
    'simd',
    '--runtime',
    'stub',
    '--importMemory',
    '--transform',
    './scripts/inline-all.mjs',
  ];
  const target = `dist/kernels/${source.replace(/\.ts$/, '.wasm')}`;
  run('node_modules/assemblyscript/bin/asc.js', `kernels/${source}`, '-o', target, ...flags);
}
chmodSync('dist/cli/main.js', 0o755);

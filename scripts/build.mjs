// Compiles src/ and kernels/ into dist/.
import { execFileSync } from 'node:child_process';
import { chmodSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import asc from 'assemblyscript/asc';
import { buildSync } from 'esbuild';
import { bundlePackages } from './bundle.mjs';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

// What the compilers say goes to stderr, because `npm pack` prints its result on stdout.
const stdio = ['ignore', 2, 2];

rmSync('dist', { recursive: true, force: true });
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc'], { stdio });
// `lpca/cache` again as CommonJS, with its types, for what cannot require an ES module: Jest, for one.
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '--project', 'tsconfig.cjs.json'], { stdio });
writeFileSync('dist/cjs/package.json', '{ "type": "commonjs" }\n');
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
  const { error } = await asc.main([`kernels/${source}`, '-o', target, ...flags], { stderr: process.stderr });
  if (error) throw error;
}
bundlePackages();
// Loading a hundred modules takes as long as reading a million accesses, so the command line is bundled.
buildSync({
  entryPoints: ['dist/cli/main.js'],
  outdir: 'dist/cli',
  chunkNames: 'part-[hash]',
  allowOverwrite: true,
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  packages: 'external',
});
chmodSync('dist/cli/main.js', 0o755);

// Installs and builds whatever is missing or stale, so that `npm start` and `npm test` work in a fresh clone.
import { execSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

// No dependency needs its install script, and that of onnxruntime-node would download CUDA libraries.
if (modified('node_modules/.package-lock.json') < modified('package-lock.json') - 5000) {
  execSync('npm ci --ignore-scripts --include=dev --no-audit --no-fund', { stdio: 'inherit' });
}

const sources = ['src', 'kernels'].flatMap((top) => readdirSync(top, { recursive: true }).map((at) => join(top, at)));
if (modified('dist/kernels/blocks.wasm') < Math.max(...sources.map(modified))) await import('./build.mjs');

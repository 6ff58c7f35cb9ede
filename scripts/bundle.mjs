// TensorFlow.js and onnx-proto install 90 MB, nearly all of it source maps, browser builds and tools.
// So they are development dependencies, and the package carries only the code that runs, with its licences.
import { copyFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';

const FOLDER = 'dist/bundled';
const WASM = 'node_modules/@tensorflow/tfjs-backend-wasm/dist';
/** These packages are CommonJS, and an ES module lacks what they expect. */
const COMMON_JS =
  "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url), __dirname = '.', __filename = '';";

function licenceOf(folder) {
  const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const files = readdirSync(folder).filter((file) => /^(licen[cs]e|notice)/i.test(file));
  return [`${name} ${version} (${license})`, ...files.map((file) => readFileSync(join(folder, file), 'utf8'))].join(
    '\n\n',
  );
}

export function bundlePackages() {
  const { metafile } = buildSync({
    entryPoints: [`${FOLDER}/*.js`],
    outdir: FOLDER,
    allowOverwrite: true,
    bundle: true,
    format: 'esm',
    platform: 'node',
    banner: { js: COMMON_JS },
    // TensorFlow.js would load this only to fetch a model from a URL.
    external: ['node-fetch'],
    metafile: true,
  });
  for (const file of readdirSync(WASM).filter((name) => /wasm(-simd)?\.wasm$/.test(name)))
    copyFileSync(join(WASM, file), join(FOLDER, file));
  const packages = Object.keys(metafile.inputs).flatMap(
    (path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? [],
  );
  // TensorFlow.js has this one compiled in, and no copy of its own of the licence that they share.
  packages.push('node_modules/long');
  writeFileSync(join(FOLDER, 'LICENCES.txt'), [...new Set(packages)].map(licenceOf).join('\n\n\n'));
}

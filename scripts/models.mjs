// npm run models -- TRACES: rebuilds models/ from a folder of real traces.
import { execFileSync } from 'node:child_process';
import { RECIPES } from './model-recipes.mjs';

const [traces = '../shared/traces'] = process.argv.slice(2);
for (const [name, recipe] of Object.entries(RECIPES)) {
  const flags = Object.entries(recipe).map(([flag, value]) => `--${flag}=${value}`);
  const args = ['dist/cli/main.js', 'train', '--traces', traces, '--out', `models/${name}`, ...flags];
  execFileSync(process.execPath, args, { stdio: 'inherit' });
}

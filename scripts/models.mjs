// npm run models -- [FOLDER…]: rebuilds models/residual from folders of real traces.
import { execFileSync } from 'node:child_process';
import { RECIPE } from './model-recipes.mjs';

const folders = process.argv.length > 2 ? process.argv.slice(2) : ['../shared/traces', '../shared/objects'];
const flags = Object.entries(RECIPE).map(([flag, value]) => (value === true ? `--${flag}` : `--${flag}=${value}`));
const args = ['dist/cli/main.js', 'train', '--traces', ...folders, '--out', 'models/residual', ...flags];
execFileSync(process.execPath, args, { stdio: 'inherit' });

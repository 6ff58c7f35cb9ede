// npm run bench -- [section…] [--peer PATH] [--peer-sizes N] [--policy a,b] [--traces FOLDER]
import { availableParallelism, cpus } from 'node:os';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { traceFinder, Unavailable } from './measure.mjs';

const SPEED = [
  'exact',
  'objects',
  'reading',
  'logs',
  'growth',
  'estimates',
  'advice',
  'solver',
  'observe',
  'cache',
  'prefix',
  'workers',
  'redis',
  'stalls',
  'fitting',
];
/** These take long, and run only by name. */
const STUDIES = [
  'accuracy',
  'object-accuracy',
  'allocation',
  'policies',
  'pool',
  'eci',
  'slo',
  'inspect',
  'swaps',
  'observed',
  'warm',
  'tiers',
  'tier-choices',
  'tier-servers',
];

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    peer: { type: 'string' },
    policy: { type: 'string' },
    'peer-sizes': { type: 'string', default: '100' },
    traces: { type: 'string', default: '../shared/traces' },
  },
});
const unknown = positionals.find((name) => ![...SPEED, ...STUDIES].includes(name));
if (unknown) {
  console.error(`unknown section ${unknown}; choose from ${[...SPEED, ...STUDIES].join(', ')}`);
  process.exit(2);
}

console.log(`${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.version}`);
const settings = {
  peer: values.peer && { path: resolve(values.peer), sizes: Number(values['peer-sizes']) },
  policies: values.policy?.split(','),
  trace: traceFinder(values.traces),
};
for (const name of positionals.length > 0 ? positionals : SPEED) {
  console.log(`\n${name}`);
  try {
    await (await import(`./sections/${name}.mjs`)).default(settings);
  } catch (error) {
    if (!(error instanceof Unavailable)) throw error;
    console.log(`skipped: ${error.message}`);
  }
}

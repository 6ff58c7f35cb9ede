import type { Command } from 'commander';

interface Entry {
  readonly name: string;
  readonly description: string;
  /** What follows `lpca NAME`. */
  readonly example: string;
  /** A command's file is loaded only when it is asked for. */
  load(): Promise<{ define(command: Command): void }>;
}

export const TASKS: Readonly<Record<string, readonly Entry[]>> = {
  'Size one cache': [
    {
      name: 'advise',
      description: 'say why a cache misses, and what another size or policy would do',
      example: 'access.log.gz --report advice.html',
      load: () => import('./advise.js'),
    },
    {
      name: 'mrc',
      description: 'find how the miss ratio depends on cache size',
      example: 'builtin:mixture --policy lru,arc --max-size 256MiB',
      load: () => import('./mrc.js'),
    },
    {
      name: 'tiers',
      description: 'find the cheapest tiers of cache, or what given ones do',
      example: 'builtin:hot --tier ram:size=8MiB --tier ssd:size=64MiB',
      load: () => import('./tiers.js'),
    },
  ],
  'Divide a cache between tenants': [
    {
      name: 'allocate',
      description: 'plan one fixed split',
      example: 'builtin:zipf builtin:loop --capacity 128MiB',
      load: () => import('./allocate.js'),
    },
    {
      name: 'simulate',
      description: 'replay traces through resizing caches, and compare schemes',
      example: 'builtin:zipf builtin:loop --capacity 64MiB',
      load: () => import('./simulate.js'),
    },
  ],
  'Work with a live Redis': [
    {
      name: 'inspect',
      description: 'find what more or less memory would do; it changes nothing',
      example: 'redis://localhost:6379 --for 10min',
      load: () => import('./inspect.js'),
    },
    {
      name: 'control',
      description: 'share a memory budget between instances',
      example: 'redis://cache-a redis://cache-b --budget 8GiB',
      load: () => import('./control.js'),
    },
  ],
  'Look at traces': [
    {
      name: 'stats',
      description: 'describe a trace, and how it was read',
      example: 'access.log.gz --objects --explain',
      load: () => import('./stats.js'),
    },
    {
      name: 'convert',
      description: 'write a trace as keys, binary records or a table of objects',
      example: 'access.log.gz --as keys --out keys.txt',
      load: () => import('./convert.js'),
    },
    {
      name: 'generate',
      description: 'write the built-in synthetic workloads',
      example: 'hot --out traces',
      load: () => import('./generate.js'),
    },
  ],
  'Train and use a model': [
    {
      name: 'train',
      description: 'train a model, and export it to ONNX',
      example: '--traces traces --policy arc --out my-model',
      load: () => import('./train.js'),
    },
    {
      name: 'infer',
      description: 'predict curves window by window, with a model',
      example: 'builtin:drift --model my-model',
      load: () => import('./infer.js'),
    },
    {
      name: 'eval',
      description: 'measure the error, time and memory of each method',
      example: '--traces traces --policy arc',
      load: () => import('./eval.js'),
    },
    {
      name: 'label',
      description: 'build a labelled data set, without training',
      example: '--traces traces --policy arc --out data',
      load: () => import('./label.js'),
    },
    {
      name: 'worker',
      description: 'do the labelling for label or train on another machine',
      example: '--queue redis://queue:6379',
      load: () => import('./worker.js'),
    },
    {
      name: 'features',
      description: "print the LPCA paper's 116 features for each window",
      example: 'builtin:hot --max-size 64MiB',
      load: () => import('./features.js'),
    },
  ],
};

function taskList(): string {
  const lines = ({ name, description, example }: Entry): string =>
    `  ${name.padEnd(10)}${description}\n${' '.repeat(14)}lpca ${name} ${example}`;
  const tasks = Object.entries(TASKS).map(([task, entries]) => [`${task}:`, ...entries.map(lines)].join('\n'));
  return `\n${tasks.join('\n\n')}\n\nlpca COMMAND --help lists a command's flags. builtin:NAME is a synthetic trace.`;
}

/** Adds every command to the program, and the flags of those that `args` may name. */
export async function addCommands(program: Command, args: readonly string[]): Promise<void> {
  for (const { name, description, example, load } of Object.values(TASKS).flat()) {
    const command = program.command(name).description(`${description}\n\nExample: lpca ${name} ${example}`);
    if (args.slice(0, 2).includes(name)) (await load()).define(command);
  }
  // Commander's own list would wrap an example in the middle. It still suggests names from the list when one is mistyped.
  program.addHelpText('after', taskList).configureHelp({
    formatItemList: (heading, items) => (heading === 'Commands:' || items.length === 0 ? [] : [heading, ...items, '']),
  });
}

import { type Command, InvalidArgumentError, Option } from 'commander';
import { METHODS } from '../analyse/methods.js';
import { messageOf } from '../base/errors.js';
import { setMemoryLimit } from '../base/memory.js';
import { BUILT_IN_POLICIES } from '../cache/registry.js';
import { FORMATS } from '../trace/formats/index.js';
import { TICKS_PER_SECOND } from '../trace/formats/layout.js';
import { parseBytes } from '../trace/units.js';
import { notice } from './output.js';

export function number(text: string): number {
  if (text.trim() !== '' && Number.isFinite(Number(text))) return Number(text);
  throw new InvalidArgumentError(`It must be a number${text.endsWith('%') ? ', such as 0.3 for 30%' : ''}.`);
}

export function integer(text: string): number {
  if (Number.isSafeInteger(number(text))) return number(text);
  throw new InvalidArgumentError('It must be a whole number.');
}

export function bytes(text: string): number {
  try {
    return parseBytes(text);
  } catch (error) {
    throw new InvalidArgumentError(messageOf(error));
  }
}

/** Commas separate, and the flag may be repeated. */
export function list(text: string, earlier: string[] = []): string[] {
  // Engines log their sizes so, and the parts would pass for a number of blocks and one of tokens.
  const [, grouped] = /(?:^|,)\s*(\d{1,3}(?:,\d{3})+\s*tok\w*)/i.exec(text) ?? [];
  if (grouped)
    throw new InvalidArgumentError(
      `${grouped} could be one size or several; write ${grouped.replace(/[,\s]/g, '')} for one, or give each its unit`,
    );
  return [...earlier, ...text.split(',').map((item) => item.trim())];
}

/** A registry, as a part of `--help`. */
export function helpList(title: string, entries: readonly { name: string; description?: string }[]): string {
  return `\n${title}:\n${entries.map(({ name, description }) => `  ${name.padEnd(17)}${description}`).join('\n')}`;
}

export const METHOD_HELP = helpList('Methods', METHODS);

export const POLICY_HELP = helpList(
  'Policies, with parameters set as in 2q:in=0.1',
  BUILT_IN_POLICIES.map(({ name, description, parameters = {} }) => {
    const defaults = Object.entries(parameters).map(([key, parameter]) => `${key}=${parameter.default}`);
    return { name, description: `${description}${defaults.length > 0 ? ` (${defaults.join(', ')})` : ''}` };
  }),
);

/** Adds flags under a heading of their own. */
export function group(command: Command, heading: string, options: Option[]): Command {
  for (const option of options) command.addOption(option.helpGroup(heading));
  return command;
}

const UNITS = ['bytes', 'sectors', 'blocks'];

export function withTraceFlags(
  command: Command,
  fromHelp = 'start after this many requests (1000req) or this much time (10min)',
): Command {
  group(command, 'Reading:', [
    new Option('--format <name>', 'the trace format, if detection fails'),
    new Option('--block-size <bytes>', 'the size of a block (default: 4KiB)').argParser(bytes),
    new Option('--merge', 'read all the files as one trace, in order of time: rotated logs, or those of several nodes'),
    new Option('--skip-bad-rows', 'go on past rows that cannot be read, and count them'),
    new Option('--columns <roles>', 'for csv, by number or name: offset=3,size=4,op=Type,time=1,volume=2 or key=1'),
    new Option(
      '--log-format <text>',
      `for a log of lines, as in nginx: '$remote_addr [$time_local] "$request" $status'`,
    ),
    new Option('--offset-unit <unit>', 'for formats of columns').choices(UNITS),
    new Option('--size-unit <unit>', 'likewise').choices(UNITS),
    new Option('--time-unit <unit>', 'likewise').choices(Object.keys(TICKS_PER_SECOND)),
    new Option('--read-op <list>', 'the ops that are reads; the others are writes').argParser(
      (text, earlier?: string) => (earlier === undefined ? text : `${earlier},${text}`),
    ),
    new Option('--separator <character>', 'what lies between fields, if detection fails; or tab or space'),
    new Option('--event <letter>', 'for blkparse: the event to count').choices(['Q', 'D', 'C']),
    new Option('--max-memory <bytes>', 'refuse to use more than this (default: 80% of the machine)').argParser(bytes),
  ]);
  group(command, 'Objects:', [
    new Option('--objects', 'take objects with their sizes, TTLs and deletes; cache sizes are then bytes'),
    new Option('--no-objects', 'count every object as one block'),
    new Option('--overhead <bytes>', 'add this to the size of every object').argParser((text) =>
      text === '0' ? 0 : bytes(text),
    ),
    new Option('--ttl <time>', "give every object this TTL, such as 10min, in place of the trace's; 0 is for ever"),
  ]);
  group(command, 'Selection:', [
    new Option('--ops <op>', 'keep only these requests').choices(['read', 'write']),
    new Option('--volume <name>', 'keep one volume, as lpca stats names it'),
    new Option('--from <position>', fromHelp),
    new Option('--to <position>', 'stop at this many requests, or this much time'),
    new Option('--split-volumes', 'take each volume as a trace of its own'),
  ]);
  return command
    .addHelpText('after', helpList('Formats, plain or in gzip, zstd, xz, bzip2, zip or tar', FORMATS))
    .hook('preAction', () => {
      const { maxMemory } = command.opts();
      if (maxMemory) setMemoryLimit(maxMemory);
      command.setOptionValue('onNotice', notice);
    });
}

export function withSizeFlags(command: Command, usual = 'the footprint'): Command {
  return group(command, 'Sizes, in blocks (4096) or bytes (64MiB); for objects, always bytes:', [
    new Option('--sizes <list>', 'these sizes').argParser(list),
    new Option('--max-size <size>', `even steps up to this size (default: ${usual})`),
    new Option('--min-size <size>', 'the first of them'),
    new Option('--points <count>', 'how many (default: 100)').argParser(integer),
    new Option('--log', 'space them by equal ratios'),
  ]);
}

export const modelFlag = (): Option =>
  new Option('--model <folder>', 'a trained model; or residual (the default), residual-1 or paper');
export const seedFlag = (): Option =>
  new Option('--seed <number>', 'makes anything random repeatable (default: 0)').argParser(integer);
export const threadsFlag = (): Option =>
  new Option('--threads <count>', 'worker threads (default: one for each core)').argParser(integer);
export const jsonFlag = (): Option => new Option('--json', 'print JSON Lines');
export const windowFlag = (): Option =>
  new Option('--window <length>', 'block accesses (default: 400000), requests (400000req) or time (10min)');
export const maxKeysFlag = (): Option =>
  new Option('--max-keys <count>', 'bound memory: sample, so as to track no more keys than this').argParser(integer);

export function withMethodFlags(command: Command): Command {
  return group(command, 'Estimation:', [
    new Option('--rate <share>', 'the share of keys to sample').argParser(number),
    maxKeysFlag(),
    new Option('--min-miniature <blocks>', 'the floor on a miniature cache (default: 100)').argParser(integer),
    modelFlag(),
    seedFlag(),
    threadsFlag(),
  ]);
}

export function withCountingFlags(command: Command): Command {
  return command
    .option('--warmup <length>', 'fill the cache for this many accesses, requests (1000req) or this long (10min) first')
    .option('--read-hits', 'let writes move the cache, but count only reads');
}

export function withPictureFlags(command: Command): Command {
  return command
    .option('--plot <file.svg>', 'draw a picture')
    .option('--report <file.html>', 'write a self-contained page');
}

export function withLoopFlags(command: Command): Command {
  return group(command, 'Steadiness:', [
    new Option('--decay <factor>', 'what the past is multiplied by each window (default: 0.95)').argParser(number),
    new Option('--max-move <share>', 'the share of the capacity that may move in one window (default: 0.5)').argParser(
      number,
    ),
    new Option('--no-history', 'start each window cold, and remember nothing'),
  ]);
}

/** Flags that decide a labelled data set, and where it is made. */
export function withLabelFlags(command: Command): Command {
  return group(command, 'Labelling:', [
    new Option('--arch <name>', 'the network (default: residual)').choices(['residual', 'residual-1', 'paper']),
    new Option('--samples <count>', 'windows to cut at random from each trace (default: 160)').argParser(integer),
    new Option(
      '--synthetic <count>',
      'synthetic windows to add (default: 640; none for paper or fine-tuning)',
    ).argParser(integer),
    new Option('--folds <count>', 'cross-validate in folds of whole workloads').argParser(integer),
    new Option('--queue <redis://…>', 'leave the labelling to lpca worker processes'),
  ]);
}

import { InputError, quote } from '../../base/errors.js';
import type { TraceOptions } from '../options.js';

/** The options that only some formats can follow. */
const FORMAT_FLAGS = [
  'columns',
  'offsetUnit',
  'sizeUnit',
  'timeUnit',
  'readOp',
  'separator',
  'event',
  'logFormat',
] as const;
export type FormatFlag = (typeof FORMAT_FLAGS)[number];

export const spelled = (flag: string): string => `--${flag.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;

/** Every reading flag applies, or is refused. */
export function checkFlags(
  { name }: { name: string },
  { flags = [] }: { flags?: readonly FormatFlag[] },
  options: TraceOptions,
): void {
  const idle = FORMAT_FLAGS.find((flag) => options[flag] !== undefined && !flags.includes(flag));
  if (!idle) return;
  const taken = flags.length > 0 ? `, which takes ${flags.map(spelled).join(', ')}` : '';
  const remedy = flags.includes('columns') ? 'name the column that it is for with --columns' : 'pass another --format';
  throw new InputError(
    `${spelled(idle)} has nothing to apply to in this ${name} trace${taken}; leave it out, or ${remedy}`,
  );
}

/** For a trace that is no file. */
export function refuseFileFlags(name: string, options: TraceOptions): void {
  const idle = (['format', 'merge', ...FORMAT_FLAGS] as const).find((flag) => (options[flag] ?? false) !== false);
  if (idle) throw new InputError(`${name} is not read from a file, so ${spelled(idle)} cannot apply; leave it out`);
}

const SEPARATOR_NAMES: Record<string, string> = {
  tab: '\t',
  '\\t': '\t',
  space: ' ',
  whitespace: ' ',
  comma: ',',
  semicolon: ';',
};

export function separatorOf({ separator }: TraceOptions): number | undefined {
  if (separator === undefined) return undefined;
  const character = Object.hasOwn(SEPARATOR_NAMES, separator) ? SEPARATOR_NAMES[separator] : separator;
  if (/^[\t -~]$/.test(character) && !/["\d]/.test(character)) return character.charCodeAt(0);
  throw new InputError(
    `--separator takes one ASCII character but a digit or a quote, or tab or space; not ${quote(separator)}`,
  );
}

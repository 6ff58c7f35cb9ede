import { checkOptions, isChecked } from './loop/options.js';
import { READING_OPTIONS } from './trace/options.js';

export const TRACE_OPTIONS: readonly string[] = [...READING_OPTIONS, 'prefix', 'threads', 'onNotice'];

/** The command line's spelling of `policies`: a name, names with commas between them, or a list. */
export interface PolicyOption {
  policy?: string | readonly string[];
}

/** The options of a library function, with a warning for each that it does not know, and `policy` as `policies`. */
export function settledOptions<T extends object>(what: string, given: T, names: readonly string[]): T {
  const { policy, policies } = Object(given);
  const isSpelt = policy !== undefined && policies === undefined && names.includes('policies');
  const known = isSpelt ? [...names, 'policy'] : names;
  checkOptions(what, given, Object.fromEntries(known.map((name) => [name, isChecked])));
  if (!isSpelt) return given;
  return { ...given, policies: typeof policy === 'string' ? policy.split(',').map((name) => name.trim()) : policy };
}

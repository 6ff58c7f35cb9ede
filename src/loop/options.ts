import type { Bounds } from '../allocate/bounds.js';
import { checkInteger, checkRange, InputError, quote } from '../base/errors.js';
import { parseSize } from '../trace/units.js';

type Check = (name: string, value: never) => unknown;

function ofType(type: string): Check {
  return (name, value) => {
    if (typeof value !== type) throw new InputError(`${name} must be a ${type}, not ${quote(String(value))}`);
  };
}

export const isString = ofType('string');
export const isBoolean = ofType('boolean');
export const isFunction = ofType('function');
export const isCount: Check = (name, value) => checkInteger(name, value, 0);
/** For an option that is checked where it is used. */
export const isChecked: Check = () => undefined;

export function warn(message: string): void {
  if (typeof process !== 'undefined' && process.emitWarning) process.emitWarning(message, 'LpcaWarning');
  else console.warn(`LpcaWarning: ${message}`);
}

/** Throws on a bad option of a program's, and warns of an unknown one, which may be a later release's. */
export function checkOptions(what: string, options: unknown, checks: Readonly<Record<string, Check>>): void {
  if (typeof options !== 'object' || options === null) throw new InputError(`${what} needs an object of options`);
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(checks, name))
      warn(`${what} has no option ${quote(name)}; it takes ${Object.keys(checks).join(', ')}`);
    else if (value !== undefined && value !== null) checks[name](name, value as never);
  }
}

/** A number from 0 up. Text is shown as such, since `not 10` would be a riddle. */
export function checkNumber(name: string, value: number, max?: number): number {
  if (typeof value === 'string') throw new InputError(`${name} must be a number, not the text ${quote(value)}`);
  return checkRange(name, value, 0, max);
}

/** A whole number; or where sizes are bytes, also text such as `'64MiB'`. */
export function checkSize(name: string, size: number | string, isInBytes: boolean): number {
  if (typeof size !== 'string') return checkInteger(name, size, 0);
  if (isInBytes) return parseSize(size, 1);
  throw new InputError(`${name} must be a number of entries, as the capacity is, not ${quote(size)}`);
}

/** What a tenant of a controller and a cache of a pool both take. */
export interface ClaimOptions {
  /** What it can always get, and what it never exceeds: entries, or bytes such as `'8MiB'`, as the capacity is. */
  min?: number | string;
  max?: number | string;
  /** What one of its misses costs, against those of the others; 1 unless given. */
  priority?: number;
}

export const CLAIM_CHECKS = { min: isChecked, max: isChecked, priority: isChecked };

export function settledClaim(
  name: string,
  options: ClaimOptions,
  capacity: number,
  isInBytes: boolean,
): Bounds & { priority: number } {
  const min = checkSize(`the min of ${name}`, options.min ?? 0, isInBytes);
  return {
    min,
    max: checkSize(`the max of ${name}`, options.max ?? Math.max(min, capacity), isInBytes),
    priority: checkNumber(`the priority of ${name}`, options.priority ?? 1),
  };
}

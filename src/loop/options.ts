import type { Tenant, TenantOptions } from '../allocate/tenant.js';
import { checkInteger, checkRange, InputError, quote } from '../base/errors.js';
import { parsePolicy } from '../cache/registry.js';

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

/** Throws on a bad option of a program's, and warns of an unknown one, which may be a later release's. */
export function checkOptions(what: string, options: unknown, checks: Readonly<Record<string, Check>>): void {
  if (typeof options !== 'object' || options === null) throw new InputError(`${what} needs an object of options`);
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(checks, name))
      process.emitWarning(
        `${what} has no option ${quote(name)}; it takes ${Object.keys(checks).join(', ')}`,
        'LpcaWarning',
      );
    else if (value !== undefined && value !== null) checks[name](name, value as never);
  }
}

/** A tenant from a program's options. `more` are the options that the caller reads. */
export function settledTenant(
  given: string | TenantOptions,
  usual: { capacity: number; policy?: string },
  more: Readonly<Record<string, Check>> = {},
): Tenant {
  const options: TenantOptions = typeof given === 'string' ? { name: given } : given;
  if (typeof options?.name !== 'string') throw new InputError('a tenant is a name, or an object with one');
  const { name, policy, min = 0, max = Math.max(min, usual.capacity), priority = 1 } = options;
  checkOptions(quote(name), options, {
    name: isChecked,
    policy: isString,
    min: isChecked,
    max: isChecked,
    priority: isChecked,
    ...more,
  });
  return {
    name,
    policy: parsePolicy(policy ?? usual.policy ?? 'lru'),
    min: checkInteger(`the min of ${name}`, min, 0),
    max: checkInteger(`the max of ${name}`, max, 0),
    priority: checkRange(`the priority of ${name}`, priority, 0),
    entrySize: 1,
  };
}

import { type Keys, startKeys } from '../trace/memory-trace.js';
import type { Scenario, TenantSpec } from './scenario.js';

/** A scenario from a program, in which a tenant's trace may be its keys. */
export interface ScenarioWithKeys extends Omit<Scenario, 'tenants'> {
  tenants: (Omit<TenantSpec, 'trace'> & { trace?: string | Keys })[];
}

type Opener = ReturnType<typeof startKeys>;

/** A scenario is plain data, which is checked and so copied. The keys of its tenants are kept beside it. */
const openers = new WeakMap<TenantSpec, Opener>();

/** The scenario with a name in place of each list of keys. Anything else is left for the scenario's own check. */
export function withKeysStarted(given: ScenarioWithKeys | string): Scenario | string {
  if (typeof given === 'string' || !Array.isArray(given?.tenants)) return given as Scenario | string;
  const tenants = given.tenants.map((tenant, i) => {
    if (typeof tenant?.trace !== 'object') return tenant as TenantSpec;
    const spec = { ...tenant, trace: `tenant ${i + 1}` };
    openers.set(spec, startKeys(tenant.trace));
    return spec;
  });
  return { ...given, tenants };
}

/** Gives the tenants of a copy the keys that the original's have. */
export function passKeysOn(original: Scenario, copy: Scenario): Scenario {
  for (const [i, tenant] of original.tenants.entries()) {
    const open = openers.get(tenant);
    if (open) openers.set(copy.tenants[i], open);
  }
  return copy;
}

export function keysOf(tenant: TenantSpec): Opener | undefined {
  return openers.get(tenant);
}

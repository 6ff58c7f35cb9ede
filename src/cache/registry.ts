import { checkInteger, checkRange, findNamed, InputError, quote } from '../base/errors.js';
import { Driver } from './driver.js';
import type { Objects } from './order.js';
import { arc } from './policies/arc.js';
import { belady } from './policies/belady.js';
import { clock } from './policies/clock.js';
import { fifo } from './policies/fifo.js';
import { gdsf } from './policies/gdsf.js';
import { lfu } from './policies/lfu.js';
import { lirs } from './policies/lirs.js';
import { lru } from './policies/lru.js';
import { s3fifo } from './policies/s3fifo.js';
import { sampledLru } from './policies/sampled-lru.js';
import { sieve } from './policies/sieve.js';
import { slru } from './policies/slru.js';
import { twoQueue } from './policies/two-queue.js';
import { wTinyLfu } from './policies/w-tiny-lfu.js';
import type { Cache, OrderDefinition, Policy, PolicyDefinition } from './policy.js';

export const BUILT_IN_POLICIES: readonly Policy['definition'][] = [
  fifo,
  lru,
  lfu,
  clock,
  sieve,
  twoQueue,
  arc,
  slru,
  s3fifo,
  lirs,
  gdsf,
  wTinyLfu,
  sampledLru,
  belady,
];

export const ONLINE_POLICY_NAMES = BUILT_IN_POLICIES.filter((each) => 'order' in each).map((each) => each.name);

const definitions = [...BUILT_IN_POLICIES];

/** Makes a policy available by name, in this thread, for exact, Mini-Sim and anchored curves and for training. */
export function registerPolicy(definition: PolicyDefinition): void {
  const { name } = definition;
  if (typeof name !== 'string' || !/^[a-z\d][a-z\d_-]*$/.test(name)) {
    throw new InputError(`a policy's name takes lower-case letters, digits, - and _, not ${quote(String(name))}`);
  }
  if (definitions.some((known) => known.name === name))
    throw new InputError(`the policy ${name} is already registered`);
  if (typeof definition.create !== 'function') throw new InputError(`the policy ${name} needs a create function`);
  definitions.push(definition);
}

/** Reads `2q` or `2q:in=0.1:ghost=1`. */
export function parsePolicy(text: string): Policy {
  const [name, ...settings] = String(text).trim().split(':');
  const definition = findNamed('policy', definitions, name);
  const declared = Object.entries(definition.parameters ?? {});
  const parameters = Object.fromEntries(declared.map(([key, parameter]) => [key, parameter.default]));
  for (const setting of settings) {
    const [key, value] = setting.split('=');
    const parameter = declared.find(([known]) => known === key)?.[1];
    if (!parameter || !value) {
      const known = declared.map(([each]) => `${each}=N`).join(', ') || 'none';
      throw new InputError(`${quote(setting)} is not a parameter of ${definition.name}; it takes ${known}`);
    }
    const check = parameter.integer ? checkInteger : checkRange;
    parameters[key] = check(`${definition.name}:${key}`, Number(value), parameter.min, parameter.max);
  }
  const changed = declared.filter(([key, parameter]) => parameters[key] !== parameter.default);
  const label = [definition.name, ...changed.map(([key]) => `${key}=${parameters[key]}`)].join(':');
  return { label, parameters, definition };
}

/** Parses each, dropping repeats. */
export function parsePolicies(texts: readonly string[]): Policy[] {
  if (!Array.isArray(texts) || texts.length === 0) throw new InputError('name at least one policy, in a list');
  return [...new Map(texts.map(parsePolicy).map((policy) => [policy.label, policy])).values()];
}

/** A registered policy is a closure of this thread, and cannot go to a worker. */
export function isBuiltIn(policy: Policy): boolean {
  return BUILT_IN_POLICIES.includes(policy.definition);
}

export function onlineDefinition({ definition }: Policy): PolicyDefinition | OrderDefinition {
  if (!('replay' in definition)) return definition;
  throw new InputError(
    `${definition.name} needs the whole trace in advance, so it cannot run in a loop; choose another`,
  );
}

export function createCache(policy: Policy, capacity: number): Cache {
  const definition = onlineDefinition(policy);
  return 'create' in definition ? definition.create(capacity, policy.parameters) : createDriver(policy, capacity);
}

/** Refuses a policy that knows only blocks. */
export function objectDefinition({ definition }: Policy): OrderDefinition {
  if (!('create' in definition) && 'order' in definition) return definition;
  const cause =
    'replay' in definition ? 'is not optimal for objects of unequal size' : 'is registered for unit sizes only';
  throw new InputError(`${definition.name} ${cause}; for objects, choose from ${ONLINE_POLICY_NAMES.join(', ')}`);
}

export function createDriver(policy: Policy, capacity: number, objects: Objects = {}): Driver {
  return new Driver(objectDefinition(policy).order(policy.parameters, objects), capacity);
}

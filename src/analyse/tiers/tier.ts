import { checkInteger, checkRange, InputError, messageOf, quote } from '../../base/errors.js';
import type { Policy } from '../../cache/policy.js';
import { ONLINE_POLICY_NAMES, parsePolicy } from '../../cache/registry.js';

const FLOWS = ['fill', 'victim', 'exclusive'] as const;
export type Flow = (typeof FLOWS)[number];

/** One tier, as a program gives it. The text `ssd:size=1TiB:flow=victim` says the same. */
export interface TierOptions {
  name: string;
  /** On each node: blocks, or bytes with a unit. It is searched for unless given. */
  size?: number | string;
  policy?: string;
  /** What it is offered: what it missed (`fill`), or what the tier above evicts or declines. */
  flow?: Flow;
  /** It stores an object at this offer. `auto` chooses from 1 to 3. */
  admit?: number | 'auto';
  /** It declines larger objects. */
  max?: number | string;
  /** One for all the nodes. */
  shared?: boolean;
  /** For a GiB a month. */
  price?: number;
  /** Of a hit, in ms. */
  latency?: number;
  /** How often a day it may be written over. */
  dwpd?: number;
}

/** A tier with nothing left to choose. */
export interface Tier {
  readonly name: string;
  readonly size: number;
  readonly policy: Policy;
  readonly flow: Flow;
  readonly admit: number;
  readonly max: number;
  readonly shared: boolean;
  readonly price: number;
  readonly latency: number;
  readonly dwpd: number;
}

/** Tiers from the top down. */
export type SetUp = readonly Tier[];

/** A tier as it was asked for. A free size is 0 here, and a free `admit` is 1. */
export interface AskedTier extends Tier {
  readonly isSizeFree: boolean;
  readonly isAdmitFree: boolean;
}

export const MOST_TIERS = 3;
const MOST_OFFERS = 1000;
const SETTINGS = ['size', 'policy', 'flow', 'admit', 'max', 'shared', 'price', 'latency', 'dwpd'];
const NUMBERS = ['admit', 'price', 'latency', 'dwpd'];

function unknownSetting(key: string): InputError {
  return new InputError(`${quote(key)} is not a setting; choose from ${SETTINGS.join(', ')}`);
}

function settingValue(key: string, text: string | undefined): unknown {
  if (key === 'shared') return text === undefined || text === 'true' ? true : text === 'false' ? false : text;
  if (!text) throw new InputError(`${key} needs a value, as in ${key}=…`);
  const bare = key === 'latency' ? text.replace(/ms$/, '') : text;
  return NUMBERS.includes(key) && bare.trim() !== '' && Number.isFinite(Number(bare)) ? Number(bare) : text;
}

function optionsIn(text: string): TierOptions {
  const [name, ...settings] = text.split(':').map((part) => part.trim());
  const options: Record<string, unknown> = { name };
  for (const setting of settings) {
    const [key, value] = setting.split(/=(.*)/s);
    // A policy's parameters follow it, with the same separator.
    const { policy } = options;
    if (typeof policy === 'string' && Object.hasOwn(parsePolicy(policy).parameters, key))
      options.policy = `${policy}:${setting}`;
    else if (!SETTINGS.includes(key)) throw unknownSetting(key);
    else if (key in options) throw new InputError(`${key} is set twice`);
    else options[key] = settingValue(key, value);
  }
  return options as unknown as TierOptions;
}

function settled(options: TierOptions, sizeOf: (size: number | string) => number): AskedTier {
  const { name, size, flow = 'fill', admit = 1, max, shared = false, price = 0, latency = 0, dwpd } = options;
  if (typeof name !== 'string' || !/^[^:=,]+$/.test(name))
    throw new InputError('a tier starts with its name, and its settings follow colons, as in ram:size=2GiB:price=3');
  const unknown = Object.keys(options).find((key) => key !== 'name' && !SETTINGS.includes(key));
  if (unknown) throw unknownSetting(unknown);
  if (!FLOWS.includes(flow)) throw new InputError(`flow must be ${FLOWS.join(', ')}, not ${quote(String(flow))}`);
  if (typeof shared !== 'boolean') throw new InputError(`shared must be true or false, not ${quote(String(shared))}`);
  if (dwpd !== undefined && checkRange('dwpd', dwpd, 0) === 0) throw new InputError('dwpd must be above 0');
  const policy = parsePolicy(options.policy ?? 'lru');
  if ('replay' in policy.definition)
    throw new InputError(`${policy.label} must know the future; choose from ${ONLINE_POLICY_NAMES.join(', ')}`);
  const isSizeFree = size === undefined || size === 'auto';
  return {
    name,
    size: isSizeFree ? 0 : sizeOf(size),
    policy,
    flow,
    admit: admit === 'auto' ? 1 : checkInteger('admit, unless it is auto,', admit, 1, MOST_OFFERS),
    max: max === undefined ? Number.POSITIVE_INFINITY : sizeOf(max),
    shared,
    price: checkRange('price', price, 0),
    latency: checkRange('latency, in ms,', latency, 0),
    dwpd: dwpd ?? Number.POSITIVE_INFINITY,
    isSizeFree,
    isAdmitFree: admit === 'auto',
  };
}

export function parseTiers(
  given: readonly (string | TierOptions)[],
  sizeOf: (size: number | string) => number,
): AskedTier[] {
  if (!Array.isArray(given) || given.length < 1 || given.length > MOST_TIERS)
    throw new InputError('give one to three tiers, from the top down, as in --tier ram:size=2GiB --tier ssd:size=1TiB');
  const tiers = given.map((each, i) => {
    try {
      return settled(typeof each === 'string' ? optionsIn(each) : Object(each), sizeOf);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const label = typeof each === 'string' ? each : each?.name;
      const which = typeof label === 'string' ? `--tier ${quote(label)}` : `tier ${i + 1}`;
      throw new InputError(`${which}: ${messageOf(error)}`);
    }
  });
  const twice = tiers.find(({ name }, i) => tiers.findIndex((other) => other.name === name) < i);
  if (twice) throw new InputError(`two tiers are named ${quote(twice.name)}`);
  const [{ name, flow }] = tiers;
  if (flow !== 'fill') throw new InputError(`${quote(name)} has no tier above it, so it cannot have flow=${flow}`);
  const apart = tiers.find((tier, i) => tier.flow !== 'fill' && tiers[i - 1].shared && !tier.shared);
  if (apart) throw new InputError(`${quote(apart.name)} takes what a shared tier evicts, so it must be shared too`);
  return tiers;
}

/** Equal for tiers that replay alike. */
export function keyOf({ size, policy, flow, admit, max, shared }: Tier): string {
  return size === 0 ? `0 ${flow}` : `${size} ${policy.label} ${flow} ${admit} ${max} ${shared}`;
}

export function withTier(setUp: SetUp, level: number, change: Partial<Tier>): SetUp {
  return setUp.map((tier, i) => (i === level ? { ...tier, ...change } : tier));
}

import type { Policy } from '../cache/policy.js';
import type { Job } from '../curve/estimator.js';
import type { SampleSettings } from '../curve/sampling/key-sample.js';
import type { Sample } from '../curve/sampling/sample-size.js';
import type { AccessBatch } from '../trace/batch.js';
import type { FollowedKeys } from '../trace/trace.js';

export type ArchName = 'residual' | 'paper';

/**
 * What a window offers a network, at some sizes. A policy's miss ratio at point i is `base[i] + unit[i] × output`,
 * kept between `floor` and 1; the points of one row of features are consecutive.
 */
export interface Inputs {
  readonly features: Float32Array;
  readonly sizes: readonly number[];
  readonly base: Float32Array;
  readonly unit: Float32Array;
  /** How far `base` may be off, from binning and sampling. */
  readonly slack: Float32Array;
  /** The cold-miss ratio. */
  readonly floor: number;
  readonly footprint: number;
  /** For a `gated` network: for each policy, TERMS values for each point, in units. */
  readonly terms?: readonly Float32Array[];
  /** For each policy: its miss ratio at each point at which the probe was the whole trace, and elsewhere NaN. */
  readonly exact?: readonly Float64Array[];
  /** The least size that the sample can stand for. Undefined if there is no larger one to check it by. */
  readonly leastSize?: number;
  /** For objects: the same again, for the byte miss ratio. */
  readonly byBytes?: Inputs;
}

/** What a policy's own probe says: its gap from LRU, the change in that between two rungs, and the error of LRU's probe. */
export const TERMS = 3;
/** For each policy: a weight for a constant and for each term, and the logarithms of three parts of the likely error. */
export const GATE_OUTPUTS = 7;

/** How much to replay. */
export interface Effort {
  /** About how many the sample should have. For a prediction, also the least share of the keys. */
  readonly accesses: number;
  readonly share?: number;
  /** Whether to replay it at each size itself, and not at the rungs of a ladder. */
  readonly atSize?: boolean;
  /** How fine the ladder is. */
  readonly steps?: number;
}

/** `rate` is that of the probes, where a feature set has them. */
export interface MonitorSettings extends SampleSettings {
  readonly minMiniature?: number;
  /** Whether only the base curve will be asked for, so that features need not be gathered. */
  readonly baseOnly?: boolean;
  /** Whether it is for a loop, which closes window after window. */
  readonly continuous?: boolean;
  readonly job?: Omit<Job, 'policies'>;
}

export interface Monitor {
  readonly requestedBytes?: number;
  readonly followed?: FollowedKeys;
  /** `counted` is how many of the batch's accesses are not ignored. */
  add(batch: AccessBatch, counted: number): void;
  fade(factor: number): void;
  footprint(): number;
  sample(): Sample;
  /** Closes the window, for now. The function that it returns gives the inputs for any sizes. */
  close(accesses: number): (sizes: readonly number[], policies: readonly Policy[], effort?: Effort) => Inputs;
}

/** A design of features and network. */
export interface Architecture {
  readonly name: ArchName;
  /** Names the features. A model works only with the set that it was trained on, so a set never changes. */
  readonly featureSet: string;
  readonly features: readonly string[];
  readonly hidden: readonly number[];
  /** The curve points that one row of features gives. */
  readonly pointsPerRow: number;
  /** One network for all the policies, or one each. */
  readonly sharesNetwork: boolean;
  /** Whether `base` is LRU's curve, which then needs no network. */
  readonly basedOnLru: boolean;
  /**
   * With `absolute`, a network has a second set of outputs: the logarithms of its likely errors, in units. With `gated`,
   * its outputs weigh each policy's terms, as gate.ts says; only such a network knows objects and warm caches.
   */
  readonly loss: 'absolute' | 'squared' | 'gated';
  readonly defaultPolicies: readonly string[];
  monitor(maxSize: number | undefined, settings: MonitorSettings): Monitor;
}

/** The policies that each network of a model predicts. */
export function networkPolicies(architecture: Architecture, policies: readonly string[]): string[][] {
  const learned = policies.filter((policy) => !(architecture.basedOnLru && policy === 'lru'));
  if (!architecture.sharesNetwork) return learned.map((policy) => [policy]);
  return learned.length > 0 ? [learned] : [];
}

/** A network's outputs for one row: by policy and then by point, and the same again for errors if it has those. */
export function outputCount(architecture: Architecture, policies: number): number {
  return policies * architecture.pointsPerRow * { squared: 1, absolute: 2, gated: GATE_OUTPUTS }[architecture.loss];
}

import { mean, quantile } from '../../base/statistics.js';
import { meanAbsoluteError } from '../../curve/curve.js';
import { networkPolicies } from '../architecture.js';
import { architectureNamed } from '../architectures.js';
import type { DataSet } from '../labels/data-set.js';
import type { Example } from '../labels/shard.js';
import type { Manifest } from '../manifest.js';
import { basePrediction, decode, strangeness } from '../predict.js';
import type { Network } from '../runtime.js';
import { BAND_LEVEL } from './losses.js';

/** How one policy's predictions fared. */
export interface Scores {
  /** For each window; with objects, by requests. */
  readonly maes: number[];
  /** For each point that the network was asked about: its error over the error that it expected. */
  readonly surprises: number[];
}

/** For each policy of the data set, in order. */
export function score(dataSet: DataSet, networks: readonly Network[], examples: readonly Example[]): Scores[] {
  const architecture = architectureNamed(dataSet.featureSet);
  const groups = networkPolicies(architecture, dataSet.policies);
  const scores: Scores[] = dataSet.policies.map(() => ({ maes: [], surprises: [] }));
  for (const example of examples) {
    const outputs = networks.map((network) => network.run(example.features));
    for (const [p, policy] of dataSet.policies.entries()) {
      const n = groups.findIndex((group) => group.includes(policy));
      const { missRatios, errors } =
        n < 0
          ? basePrediction(example)
          : decode(architecture, example, outputs[n], groups[n].indexOf(policy), groups[n].length, p);
      const exact = [...example.missRatios[p]];
      if (example.measure !== 'bytes') scores[p].maes.push(meanAbsoluteError(missRatios, exact));
      for (const [i, error] of errors.entries()) {
        if (error > 0) scores[p].surprises.push(Math.abs(missRatios[i] - exact[i]) / error);
      }
    }
  }
  return scores;
}

export function pooled(all: readonly Scores[][]): Scores[] {
  return all[0].map((_, p) => ({
    maes: all.flatMap((scores) => scores[p].maes),
    surprises: all.flatMap((scores) => scores[p].surprises),
  }));
}

const rounded = (value: number): number => Number(value.toPrecision(4));

export function byPolicy(
  dataSet: DataSet,
  scores: readonly Scores[],
  figure: (scores: Scores) => number,
): Record<string, number> {
  return Object.fromEntries(dataSet.policies.map((policy, p) => [policy, rounded(figure(scores[p]))]));
}

export const meanMae = ({ maes }: Scores): number => mean(maes);
export const medianMae = ({ maes }: Scores): number => quantile(maes, 0.5);

/** The factor that stretches the expected errors into a band that held 90% of these points. */
export const bandFactor = ({ surprises }: Scores): number =>
  surprises.length > 0 ? quantile(surprises, BAND_LEVEL) : 1;

/** Rows enough to place a feature's far quantiles. */
const RANGE_ROWS = 50_000;
const TAIL = 0.002;
/** Keeps rounding from raising a warning where no training window strayed at all. */
const LEAST_LIMIT = 0.05;

/** The range that holds nearly all of each feature's training values, and a strangeness that 99% of windows are under. */
export function familiarRanges(
  examples: readonly Example[],
  width: number,
  before?: Manifest['familiar'],
): Manifest['familiar'] {
  const rows = examples.flatMap(({ features }) =>
    Array.from({ length: features.length / width }, (_, row) => features.subarray(row * width, (row + 1) * width)),
  );
  const step = Math.ceil(rows.length / RANGE_ROWS) | 1;
  const sampled = rows.filter((_, row) => row % step === 0);
  const low: number[] = [];
  const high: number[] = [];
  for (let i = 0; i < width; i++) {
    const values = sampled.map((row) => row[i]);
    low.push(rounded(Math.min(quantile(values, TAIL), before?.low[i] ?? Number.POSITIVE_INFINITY)));
    high.push(rounded(Math.max(quantile(values, 1 - TAIL), before?.high[i] ?? Number.NEGATIVE_INFINITY)));
  }
  const limit = quantile(
    examples.map((example) => strangeness(example, { low, high })),
    0.99,
  );
  return { low, high, limit: rounded(Math.max(limit, LEAST_LIMIT, before?.limit ?? 0)) };
}

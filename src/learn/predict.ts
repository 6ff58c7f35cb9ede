import { clamp, mean } from '../base/statistics.js';
import { type Architecture, GATE_OUTPUTS, type Inputs, TERMS } from './architecture.js';
import { gatedError, gatedValue } from './gate.js';
import type { Manifest } from './manifest.js';

/** A policy's miss ratios at the points of some inputs, and the size of error to expect at each. */
export interface Prediction {
  readonly missRatios: number[];
  readonly errors: number[];
}

/** Errors below this are noise, and are not worth learning to expect. */
export const LEAST_ERROR = 1e-4;

function settle(inputs: Inputs, point: number, missRatio: number): number {
  if (inputs.sizes[point] === 0) return 1;
  return inputs.sizes[point] >= inputs.footprint ? inputs.floor : clamp(missRatio, inputs.floor, 1);
}

/** The curve that the inputs are based on, with nothing added. */
export function basePrediction(inputs: Inputs): Prediction {
  return {
    missRatios: inputs.sizes.map((_, i) => settle(inputs, i, inputs.base[i])),
    errors: inputs.sizes.map(() => 0),
  };
}

/** Reads the outputs of a network of `policies` policies, for the one at `index`. `asked` is its place in the inputs. */
export function decode(
  architecture: Architecture,
  inputs: Inputs,
  outputs: Float32Array,
  index: number,
  policies: number,
  asked: number,
): Prediction {
  const { pointsPerRow } = architecture;
  const { base, unit, sizes } = inputs;
  const [terms, exact] = [inputs.terms?.[asked], inputs.exact?.[asked]];
  const rowWidth = (outputs.length * pointsPerRow) / sizes.length;
  const missRatios: number[] = [];
  const errors: number[] = [];
  for (let point = 0; point < sizes.length; point++) {
    const isCertain = sizes[point] === 0 || sizes[point] >= inputs.footprint;
    let value: number;
    let error = 1;
    if (terms) {
      const at = point * rowWidth + index * GATE_OUTPUTS;
      value = gatedValue(outputs, at, terms, TERMS * point);
      error = unit[point] * gatedError(outputs, at, terms, TERMS * point);
    } else {
      const at = Math.floor(point / pointsPerRow) * rowWidth + index * pointsPerRow + (point % pointsPerRow);
      value = outputs[at];
      if (architecture.loss === 'absolute') error = unit[point] * Math.exp(outputs[at + policies * pointsPerRow]);
    }
    const isExact = exact !== undefined && !Number.isNaN(exact[point]);
    missRatios.push(isExact ? exact[point] : settle(inputs, point, base[point] + unit[point] * value));
    errors.push(isCertain || isExact ? 0 : error);
  }
  return { missRatios, errors };
}

/** Rows looked at to judge a window. Neighbouring sizes have much the same features. */
const JUDGED_ROWS = 8;

type Ranges = Omit<Manifest['familiar'], 'limit'>;

/** How far one row's features lie outside the ranges of the training data, in all. */
function strangenessOfRow(features: Float32Array, row: number, { low, high }: Ranges): number {
  let total = 0;
  for (let i = 0, at = row * low.length; i < low.length; i++, at++)
    total += Math.max(0, features[at] - high[i], low[i] - features[at]);
  return total;
}

/** The mean of that over a window's rows. */
export function strangeness({ features, sizes, footprint }: Inputs, ranges: Ranges): number {
  const rows = features.length / ranges.low.length;
  const step = Math.ceil(rows / JUDGED_ROWS);
  const judged: number[] = [];
  // Where everything fits, the network is not asked.
  for (let row = step >> 1; row < rows; row += step)
    if (rows === 1 || (sizes[row] < footprint && sizes[row] > 0)) judged.push(strangenessOfRow(features, row, ranges));
  return mean(judged) || 0;
}

/** What a policy's probe says with no network; undefined for a feature set that does not probe each policy. */
export function probed(inputs: Inputs, asked: number): number[] | undefined {
  const { sizes, base, unit, terms } = inputs;
  return terms && sizes.map((_, i) => settle(inputs, i, base[i] + unit[i] * terms[asked][TERMS * i]));
}

/** On an input unlike its training data, all that a network adds to the probe may be error, whatever it expects. */
export function doubted(
  prediction: Prediction,
  inputs: Inputs,
  asked: number,
  familiar: Manifest['familiar'],
): Prediction {
  const [{ features }, alone] = [inputs, probed(inputs, asked)];
  const errors = prediction.errors.map((error, i) => {
    const added = alone ? Math.abs(prediction.missRatios[i] - alone[i]) : 0;
    return error > 0 && added > error && strangenessOfRow(features, i, familiar) > familiar.limit ? added : error;
  });
  return { ...prediction, errors };
}

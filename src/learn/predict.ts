import { clamp } from '../base/statistics.js';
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

/** How far a window's features lie outside the ranges of the training data: the mean, over rows, of the sum. */
export function strangeness(
  { features, sizes, footprint }: Inputs,
  { low, high }: Omit<Manifest['familiar'], 'limit'>,
): number {
  const width = low.length;
  const rows = features.length / width;
  const step = Math.ceil(rows / JUDGED_ROWS);
  let total = 0;
  let judged = 0;
  for (let row = step >> 1; row < rows; row += step) {
    // Where everything fits, the network is not asked.
    if (rows > 1 && (sizes[row] >= footprint || sizes[row] === 0)) continue;
    judged++;
    for (let i = 0; i < width; i++) {
      const value = features[row * width + i];
      if (value > high[i]) total += value - high[i];
      else if (value < low[i]) total += low[i] - value;
    }
  }
  return judged > 0 ? total / judged : 0;
}

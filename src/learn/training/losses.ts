import type { Architecture } from '../architecture.js';
import { LEAST_ERROR } from '../predict.js';

/** Returns the summed loss of some rows, and writes its gradient with respect to each output. */
export type Loss = (
  outputs: Float32Array,
  targets: Float32Array,
  units: Float32Array,
  gradient: Float32Array,
) => number;

/** The paper's mean squared error. */
const squared: Loss = (outputs, targets, _, gradient) => {
  let total = 0;
  for (let i = 0; i < outputs.length; i++) {
    gradient[i] = 2 * (outputs[i] - targets[i]);
    total += (outputs[i] - targets[i]) ** 2;
  }
  return total;
};

/** Within this of the target, the absolute error is rounded off so that its gradient is continuous. */
const SMOOTHING = 1e-3;
export const BAND_LEVEL = 0.9;
/** The error outputs share the hidden layers, and must not pull them far from the curve itself. */
const ERROR_WEIGHT = 0.02;

/**
 * Absolute error, weighted between the error in units and that in miss ratio. The second half of each row learns the
 * 90th percentile of the logarithm of that error, by the pinball loss; it is not part of the value returned.
 */
const absolute: Loss = (outputs, targets, units, gradient) => {
  const rows = units.length;
  const width = targets.length / rows;
  let total = 0;
  for (let row = 0; row < rows; row++) {
    const weight = Math.sqrt(units[row]);
    const least = LEAST_ERROR / Math.max(units[row], 0.01);
    for (let i = 0, at = 2 * row * width; i < width; i++, at++) {
      const error = outputs[at] - targets[row * width + i];
      const size = Math.sqrt(error * error + SMOOTHING * SMOOTHING);
      total += weight * size;
      gradient[at] = (weight * error) / size;
      const isCovered = Math.log(Math.abs(error) + least) <= outputs[at + width];
      gradient[at + width] = ERROR_WEIGHT * (isCovered ? 1 - BAND_LEVEL : -BAND_LEVEL);
    }
  }
  return total;
};

export const LOSSES: Record<Architecture['loss'], Loss> = { squared, absolute };

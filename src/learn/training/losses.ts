import { type Architecture, GATE_OUTPUTS, TERMS } from '../architecture.js';
import { ERROR_PARTS, errorPart, FIRST_ERROR, gatedValue } from '../gate.js';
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

/** The same for a gated network, whose value is linear in its outputs. */
const gated: Loss = (outputs, targets, units, gradient) => {
  const policies = outputs.length / GATE_OUTPUTS / units.length;
  let total = 0;
  for (let i = 0; i < units.length * policies; i++) {
    const unit = units[Math.floor(i / policies)];
    const at = GATE_OUTPUTS * i;
    const from = (1 + TERMS) * i + 1;
    const error = gatedValue(outputs, at, targets, from) - targets[from - 1];
    const size = Math.sqrt(error * error + SMOOTHING * SMOOTHING);
    total += Math.sqrt(unit) * size;
    gradient[at] = (Math.sqrt(unit) * error) / size;
    for (let term = 0; term < TERMS; term++) gradient[at + 1 + term] = gradient[at] * targets[from + term];
    let expected = 0;
    for (let part = 0; part < ERROR_PARTS; part++) {
      gradient[at + FIRST_ERROR + part] = errorPart(outputs, at, targets, from, part);
      expected += gradient[at + FIRST_ERROR + part];
    }
    const isCovered = Math.abs(error) + LEAST_ERROR / Math.max(unit, 0.01) <= expected;
    for (let part = 0; part < ERROR_PARTS; part++)
      gradient[at + FIRST_ERROR + part] *=
        (ERROR_WEIGHT * (isCovered ? 1 - BAND_LEVEL : -BAND_LEVEL)) / (expected || 1);
  }
  return total;
};

export const LOSSES: Record<Architecture['loss'], Loss> = { squared, absolute, gated };

// A gated network has GATE_OUTPUTS outputs for each policy, here from `outputs[at]` on; its terms start at `terms[from]`.

/** The policy's distance from LRU, in units. With outputs of 0, that is what its probe says. */
export function gatedValue(outputs: Float32Array, at: number, terms: Float32Array, from: number): number {
  return (
    outputs[at] +
    (1 + outputs[at + 1]) * terms[from] +
    outputs[at + 2] * terms[from + 1] +
    outputs[at + 3] * terms[from + 2]
  );
}

export const FIRST_ERROR = 4;
export const ERROR_PARTS = 3;
/** Those outputs at the start of training. */
export const UNTRAINED_ERRORS = [0.005, 0.05, 0.1].map(Math.log);

/** A part of the likely error, in units: one that is fixed, one that grows with the gap, and one with its change. */
export function errorPart(outputs: Float32Array, at: number, terms: Float32Array, from: number, part: number): number {
  return Math.exp(outputs[at + FIRST_ERROR + part]) * (part === 0 ? 1 : Math.abs(terms[from + part - 1]));
}

export function gatedError(outputs: Float32Array, at: number, terms: Float32Array, from: number): number {
  let error = 0;
  for (let part = 0; part < ERROR_PARTS; part++) error += errorPart(outputs, at, terms, from, part);
  return error;
}

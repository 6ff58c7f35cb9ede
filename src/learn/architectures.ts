import { findNamed } from '../base/errors.js';
import type { Architecture } from './architecture.js';
import { paper } from './paper/index.js';
import { residual1 } from './residual-1/index.js';
import { residual2 } from './residual-2/index.js';

/** Of those that share a name, the first is the default. */
export const ARCHITECTURES: readonly Architecture[] = [residual2, residual1, paper];

/** By its name, or by that of its feature set. */
export function architectureNamed(name: string): Architecture {
  return ARCHITECTURES.find((each) => each.featureSet === name) ?? findNamed('architecture', ARCHITECTURES, name);
}

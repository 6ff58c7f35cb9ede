import { findNamed } from '../base/errors.js';
import type { Architecture } from './architecture.js';
import { paper } from './paper/index.js';
import { probed } from './probed/index.js';
import { residual } from './residual/index.js';

/** Of those that share a name, the first is the default. */
export const ARCHITECTURES: readonly Architecture[] = [probed, residual, paper];

/** By its name, or by that of its feature set. */
export function architectureNamed(name: string): Architecture {
  return ARCHITECTURES.find((each) => each.featureSet === name) ?? findNamed('architecture', ARCHITECTURES, name);
}

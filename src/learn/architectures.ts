import { findNamed } from '../base/errors.js';
import type { Architecture } from './architecture.js';
import { paper } from './paper/index.js';
import { residual } from './residual/index.js';

export const ARCHITECTURES: readonly Architecture[] = [residual, paper];

export function architectureNamed(name: string): Architecture {
  return findNamed('architecture', ARCHITECTURES, name);
}

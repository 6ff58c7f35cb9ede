import type { Solver } from '../solver.js';
import { dynamic } from './dynamic.js';
import { hillClimbing } from './hill-climbing.js';

export const SOLVERS: readonly Solver[] = [dynamic, hillClimbing];

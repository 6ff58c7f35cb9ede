import type { Solver } from '../solver.js';
import { dynamic } from './dynamic.js';
import { hillClimbing } from './hill-climbing.js';
import { hull } from './hull.js';

export const SOLVERS: readonly Solver[] = [hull, dynamic, hillClimbing];

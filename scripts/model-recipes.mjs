import { ONLINE_POLICY_NAMES } from '../dist/policy/registry.js';

/** The flags that make the shipped models. */
export const RECIPES = {
  residual: [
    '--policy',
    ONLINE_POLICY_NAMES.join(),
    '--folds',
    5,
    '--samples',
    240,
    '--synthetic',
    4000,
    '--epochs',
    40,
  ],
  paper: ['--arch', 'paper', '--folds', 5, '--samples', 240],
};

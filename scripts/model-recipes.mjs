/** The settings that make the shipped models. */
export const RECIPES = {
  residual: { arch: 'residual', folds: 5, samples: 240, synthetic: 4000, epochs: 40 },
  paper: { arch: 'paper', folds: 5, samples: 240 },
};

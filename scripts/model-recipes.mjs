/** The settings that make the default model. */
export const RECIPE = { arch: 'residual', objects: true, folds: 5, samples: 80, synthetic: 1200, epochs: 14 };

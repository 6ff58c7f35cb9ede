// `lpca/train`. It is apart from the library, so that a program that only predicts never loads the trainer.
import { type TrainOptions, type TrainSummary, trainModel as train } from './learn/training/train.js';
import { type PolicyOption, settledOptions, TRACE_OPTIONS } from './library-options.js';

export type { TrainOptions, TrainSummary };

const OWN_OPTIONS: readonly (keyof TrainOptions)[] = [
  ...(['out', 'fromModel', 'epochs', 'labels', 'queue', 'onProgress', 'traces', 'validate', 'arch'] as const),
  ...(['policies', 'window', 'maxSize', 'samples', 'synthetic', 'folds', 'seed', 'splitVolumes'] as const),
];

/** Labels the traces (or opens `labels`, if none are given), trains a model, and saves it. */
export async function trainModel(options: TrainOptions & PolicyOption): Promise<TrainSummary> {
  return train(settledOptions('trainModel', options, [...OWN_OPTIONS, ...TRACE_OPTIONS]));
}

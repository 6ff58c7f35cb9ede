// `lpca/train`. It is apart from the library, so that a program that only predicts never loads the trainer.
export { type TrainOptions, type TrainSummary, trainModel } from './learn/training/train.js';

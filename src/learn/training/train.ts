import { accessSync, constants, existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { checkInteger, fileError, InputError } from '../../base/errors.js';
import { sum } from '../../base/statistics.js';
import { parsePolicies } from '../../cache/registry.js';
import type { ArchName } from '../architecture.js';
import { type DataSet, type LabelOptions, labelTraces, openDataSet } from '../labels/data-set.js';
import { loadModel, type Model, saveModel } from '../model.js';
import { assemble } from './assemble.js';
import { byPolicy, meanMae, medianMae, pooled } from './calibrate.js';
import { crossValidate } from './cross-validate.js';
import { type FitTask, fitNetworks } from './networks.js';

export interface TrainOptions extends LabelOptions {
  /** The folder to write the model to. */
  out: string;
  /** A model to fine-tune: its folder, or `residual` or `paper`. The new one has its architecture and policies. */
  fromModel?: string;
  /** The most passes over the training data. */
  epochs?: number;
}

/** What `lpca train --json` prints. */
export interface TrainSummary {
  model: string;
  arch: ArchName;
  policies: string[];
  trainingWindows: number;
  /** The same, by how they were made: `consecutive`, `cut`, `mixed`, `synthetic`. */
  windows: Record<string, number>;
  validationWindows: number;
  /** The mean over the policies, and each policy's own. */
  validationMae: number;
  validationMaeByPolicy: Record<string, number>;
  /** With `folds`: the errors on workloads that were left out. */
  leftOut?: { folds: number; windows: number; medianMae: Record<string, number>; meanMae: Record<string, number> };
  /** The folder of labels, and how many of its shards had to be made in this run. */
  labels: string;
  replayedShards: number;
}

export function fitTask(dataSet: DataSet, options: Pick<TrainOptions, 'seed' | 'epochs'>, from?: Model): FitTask {
  const epochs = options.epochs === undefined ? undefined : checkInteger('--epochs', options.epochs, 1);
  return { dataSet, epochs, seed: options.seed ?? 0, from: from?.networks.map((network) => network.onnx) };
}

/** Refuses options that ask for another architecture or other policies than are already fixed. */
function checkAgrees(
  options: TrainOptions,
  fixed: Pick<DataSet, 'arch' | 'featureSet' | 'policies'>,
  by: string,
): void {
  if (options.arch && ![fixed.arch, fixed.featureSet].includes(options.arch))
    throw new InputError(`${by} is for --arch ${fixed.arch}, with the features ${fixed.featureSet}`);
  const asked = options.policies && parsePolicies(options.policies).map((policy) => policy.label);
  if (asked?.some((policy) => !fixed.policies.includes(policy))) {
    throw new InputError(`${by} is for the policies ${fixed.policies.join(', ')}; leave out --policy, or train afresh`);
  }
}

async function dataSetFor(options: TrainOptions, from: Model | undefined): Promise<DataSet & { replayed: number }> {
  if (from) checkAgrees(options, { ...from.manifest, featureSet: from.architecture.featureSet }, from.name);
  if (options.traces || !options.labels) {
    const inherited = from && {
      arch: from.architecture.featureSet === 'residual-1' ? ('residual-1' as const) : from.manifest.arch,
      policies: from.manifest.policies,
      synthetic: options.synthetic ?? 0,
    };
    return labelTraces({ ...options, ...inherited });
  }
  const stored = openDataSet(options.labels);
  checkAgrees(options, stored, `the data set in ${options.labels}`);
  if (
    from &&
    (from.architecture.featureSet !== stored.featureSet || from.manifest.policies.join() !== stored.policies.join())
  ) {
    throw new InputError(`${from.name} and the data set in ${options.labels} differ in architecture or policies`);
  }
  return { ...stored, replayed: 0 };
}

/** Labelling can take an hour, so a folder that cannot be made or written to is refused first. */
function checkWritable(folder: string): void {
  let nearest = resolve(folder);
  while (!existsSync(nearest)) nearest = dirname(nearest);
  try {
    accessSync(`${nearest}/.`, constants.W_OK);
  } catch (error) {
    throw fileError(folder, error);
  }
}

/** Labels the traces (or opens `labels`, if none are given), trains a model, and saves it. */
export async function trainModel(options: TrainOptions): Promise<TrainSummary> {
  const from = options.fromModel === undefined ? undefined : loadModel(options.fromModel);
  checkWritable(options.out);
  const dataSet = await dataSetFor(options, from);
  const task = fitTask(dataSet, options, from);
  const { folds } = options;
  const leftOut =
    folds === undefined ? undefined : pooled((await crossValidate(task, folds, options)).map((fold) => fold.scores));
  const model = await assemble(task, await fitNetworks(task, options.onProgress), leftOut, from);
  const { manifest } = model;
  if (folds && leftOut) {
    const [median, mean] = [medianMae, meanMae].map((figure) => byPolicy(dataSet, leftOut, figure));
    manifest.leftOut = { folds, windows: leftOut[0].maes.length, medianMae: median, meanMae: mean };
  }
  await saveModel(model, options.out);
  return {
    model: options.out,
    arch: manifest.arch,
    policies: manifest.policies,
    trainingWindows: sum(Object.values(manifest.training.windows)),
    windows: manifest.training.windows,
    validationWindows: manifest.validation.windows,
    validationMae: sum(Object.values(manifest.validation.mae)) / manifest.policies.length,
    validationMaeByPolicy: manifest.validation.mae,
    leftOut: manifest.leftOut,
    labels: dataSet.folder,
    replayedShards: dataSet.replayed,
  };
}

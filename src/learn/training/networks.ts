import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { writeAtomically } from '../../base/atomic-write.js';
import { sha256 } from '../../base/digest.js';
import { networkPolicies } from '../architecture.js';
import { architectureNamed } from '../architectures.js';
import type { DataSet, Progress } from '../labels/data-set.js';
import { shardPath } from '../labels/job.js';
import { type Example, readShard } from '../labels/shard.js';
import { decodeOnnx } from '../onnx.js';
import { encodeOnnx } from './export.js';
import type { FitSettings } from './fit.js';
import { rowsOf } from './rows.js';

export interface FitTask extends Omit<FitSettings, 'from'> {
  readonly dataSet: DataSet;
  /** The ONNX files to start from, in the order of the data set's networks. */
  readonly from?: readonly Uint8Array[];
}

type Shard = DataSet['shards'][number];

export async function examplesIn({ folder, shards }: DataSet, wanted: (shard: Shard) => boolean): Promise<Example[]> {
  const examples: Example[][] = [];
  for (const shard of shards.filter(wanted)) examples.push(await readShard(shardPath(folder, shard.key)));
  return examples.flat();
}

export const isValidation = (shard: Shard): boolean => shard.kind === 'validation';

/** The residual network has enough cuts of the same accesses, and a long trace's own windows would outweigh the rest. */
export function isTraining(dataSet: DataSet): (shard: Shard) => boolean {
  return (shard) => !isValidation(shard) && (shard.kind !== 'consecutive' || dataSet.arch === 'paper');
}

/** Trains all of a model's networks, and returns their ONNX files. */
export async function fitNetworks(task: FitTask, onProgress?: Progress): Promise<Uint8Array[]> {
  const { dataSet } = task;
  const { fitNetwork } = await import('./fit.js');
  const architecture = architectureNamed(dataSet.featureSet);
  const [training, validation] = [
    await examplesIn(dataSet, isTraining(dataSet)),
    await examplesIn(dataSet, isValidation),
  ];
  const files: Uint8Array[] = [];
  for (const [i, policies] of networkPolicies(architecture, dataSet.policies).entries()) {
    const columns = policies.map((policy) => dataSet.policies.indexOf(policy));
    const stage = architecture.sharesNetwork ? 'training' : `training ${policies[0]}`;
    const layers = await fitNetwork(
      architecture,
      rowsOf(training, architecture, columns),
      rowsOf(validation, architecture, columns),
      { ...task, from: task.from && decodeOnnx(task.from[i]) },
      (done, total) => onProgress?.(stage, done, total),
    );
    files.push(encodeOnnx(layers));
  }
  return files;
}

/** Raise this when the trainer changes, so that networks kept from the old one are not reused. */
const TRAINER_REVISION = 1;

/** `fitNetworks`, with the result kept beside the labels: training and evaluating then share their folds. */
export async function fitNetworksOnce(task: FitTask): Promise<Uint8Array[]> {
  const { dataSet, seed, epochs, from } = task;
  const key = sha256(
    JSON.stringify([TRAINER_REVISION, dataSet.shards.map((shard) => shard.key), seed, epochs, from?.map(sha256)]),
  );
  const paths = networkPolicies(architectureNamed(dataSet.featureSet), dataSet.policies).map((_, i) =>
    join(dataSet.folder, 'folds', `${key.slice(0, 32)}-${i}.onnx`),
  );
  try {
    const kept = await Promise.all(paths.map((path) => readFile(path)));
    for (const file of kept) decodeOnnx(file);
    return kept;
  } catch {
    const files = await fitNetworks(task);
    for (const [i, path] of paths.entries()) await writeAtomically(path, files[i]);
    return files;
  }
}

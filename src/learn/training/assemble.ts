import { sha256 } from '../../base/digest.js';
import { networkPolicies } from '../architecture.js';
import { architectureNamed } from '../architectures.js';
import { windowsByKind } from '../labels/data-set.js';
import { MANIFEST_VERSION, type Manifest } from '../manifest.js';
import { type Model, networkEntry } from '../model.js';
import { Network } from '../runtime.js';
import { bandFactor, byPolicy, familiarRanges, meanMae, type Scores, score } from './calibrate.js';
import { examplesIn, type FitTask, isTraining, isValidation } from './networks.js';

/** Makes a model of trained networks. Its bands are calibrated on `leftOut` if given, else on its validation windows. */
export async function assemble(
  task: FitTask,
  files: readonly Uint8Array[],
  leftOut?: Scores[],
  from?: Model,
): Promise<Model> {
  const { dataSet } = task;
  const architecture = architectureNamed(dataSet.featureSet);
  const networks = files.map((file) => new Network(file));
  const validation = await examplesIn(dataSet, isValidation);
  const validated = score(dataSet, networks, validation);
  const training = await examplesIn(dataSet, isTraining(dataSet));
  const manifest: Manifest = {
    version: MANIFEST_VERSION,
    arch: architecture.name,
    features: { set: architecture.featureSet, names: [...architecture.features] },
    policies: dataSet.policies,
    objects: dataSet.objects || from?.manifest.objects,
    networks: networkPolicies(architecture, dataSet.policies).map((policies, i) => networkEntry(networks[i], policies)),
    training: {
      traces: dataSet.traces,
      windows: windowsByKind({ shards: dataSet.shards.filter(isTraining(dataSet)) }),
      seed: task.seed,
      from: task.from?.map(sha256),
    },
    validation: { windows: validation.length, mae: byPolicy(dataSet, validated, meanMae) },
    bands: {
      calibratedOn: leftOut ? 'workloads left out' : 'validation windows',
      factors: byPolicy(dataSet, leftOut ?? validated, bandFactor),
    },
    familiar: familiarRanges(training, architecture.features.length, from?.manifest.familiar),
  };
  return { name: 'the new model', architecture, manifest, networks };
}

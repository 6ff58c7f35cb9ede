import { existsSync, readFileSync } from 'node:fs';
import { readdir, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { writeAtomically } from '../base/atomic-write.js';
import { sha256 } from '../base/digest.js';
import { fileError, InputError, messageOf } from '../base/errors.js';
import { packagePath } from '../base/package-path.js';
import { parseJson, readStored, readText } from '../base/stored-json.js';
import { SHIPPED_MODELS } from '../curve/estimator.js';
import { type Architecture, networkPolicies, outputCount } from './architecture.js';
import { ARCHITECTURES } from './architectures.js';
import { MANIFEST_FILE, MANIFEST_VERSION, type Manifest, manifestSchema } from './manifest.js';
import { Network } from './runtime.js';

export interface Model {
  /** For messages: where it came from. */
  readonly name: string;
  readonly architecture: Architecture;
  readonly manifest: Manifest;
  /** In the order of the manifest's. */
  readonly networks: readonly Network[];
}

const REMEDY = 'restore the model, or train it again';

function folderOf(name: string): string {
  if (existsSync(join(name, MANIFEST_FILE))) return name;
  if (SHIPPED_MODELS.includes(name)) return packagePath(`models/${name}`);
  if (/(\.onnx|manifest\.json)$/.test(name) && existsSync(name)) return dirname(name);
  throw new InputError(`${name}: no model here, for lack of a ${MANIFEST_FILE}; give a folder that lpca train wrote`);
}

function loadNetwork(path: string, entry: Manifest['networks'][number], architecture: Architecture): Network {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    throw fileError(path, error);
  }
  try {
    if (sha256(bytes) !== entry.sha256) throw new Error('its checksum differs from that in the manifest');
    const network = new Network(bytes);
    const fits =
      network.layers[0].inputs === architecture.features.length &&
      network.layers.at(-1)?.outputs === outputCount(architecture, entry.policies.length);
    if (fits) return network;
    throw new Error('its shape differs from that in the manifest');
  } catch (error) {
    throw new InputError(`${path}: the network is damaged: ${messageOf(error)}; ${REMEDY}`);
  }
}

/** Opens a model's folder, or a shipped model by its name. */
export function loadModel(name = 'residual'): Model {
  const folder = folderOf(name);
  const path = join(folder, MANIFEST_FILE);
  const isShipped = folder === packagePath(`models/${name}`);
  const manifest = isShipped
    ? (parseJson(path, readText(path)) as Manifest)
    : readStored(path, 'model manifest', MANIFEST_VERSION, manifestSchema());
  const architecture = ARCHITECTURES.find((each) => each.featureSet === manifest.features.set);
  if (!architecture) throw new InputError(`${path}: unknown feature set ${manifest.features.set}; upgrade lpca`);
  const learned = networkPolicies(architecture, manifest.policies);
  const consistent =
    JSON.stringify(learned) === JSON.stringify(manifest.networks.map((entry) => entry.policies)) &&
    learned.flat().every((policy) => policy in manifest.bands.factors) &&
    [manifest.familiar.low, manifest.familiar.high].every((range) => range.length === architecture.features.length);
  if (!consistent) throw new InputError(`${path}: the manifest is damaged: its parts disagree; ${REMEDY}`);
  const networks = manifest.networks.map((entry) => loadNetwork(join(folder, entry.file), entry, architecture));
  return {
    name: folder === name ? name : `the ${SHIPPED_MODELS.includes(name) ? name : architecture.name} model`,
    architecture,
    manifest,
    networks,
  };
}

const NETWORK_FILE = /^network-[\da-f]{12}\.onnx$/;

/** A network's file is named for its content, so a new model never overwrites a part of the old. */
export function networkEntry(network: Network, policies: string[]): Manifest['networks'][number] {
  const digest = sha256(network.onnx);
  return { file: `network-${digest.slice(0, 12)}.onnx`, sha256: digest, policies };
}

/** Replacing the manifest is the one step that switches models, so an interruption leaves the old one whole. */
export async function saveModel({ manifest, networks }: Model, folder: string): Promise<void> {
  for (const [i, entry] of manifest.networks.entries())
    await writeAtomically(join(folder, entry.file), networks[i].onnx);
  // Lists of plain values go on one line each.
  const text = JSON.stringify(manifest, null, 2).replace(/\[\n[^{}]*?\n\s*\]/g, (list) => list.replace(/\n\s*/g, ''));
  await writeAtomically(join(folder, MANIFEST_FILE), `${text}\n`);
  for (const file of await readdir(folder)) {
    if (NETWORK_FILE.test(file) && !manifest.networks.some((entry) => entry.file === file))
      await rm(join(folder, file));
  }
}

export function supports(model: Model, policy: string): boolean {
  return model.manifest.policies.includes(policy) || (model.architecture.basedOnLru && policy === 'lru');
}

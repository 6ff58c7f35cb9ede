import { InputError, quote } from '../../base/errors.js';
import { parsePolicy } from '../../cache/registry.js';
import type { EstimatorFactory, MethodOptions } from '../../curve/estimator.js';
import { exact } from '../../curve/methods/exact.js';
import { LearnedEstimator } from '../../learn/learned-estimator.js';
import { type Model, supports } from '../../learn/model.js';
import { factoryOf, METHODS, methodNamed } from '../methods.js';

/** A way to get curves, as `lpca eval` compares them. */
export interface Contender {
  readonly name: string;
  readonly create: EstimatorFactory;
  serves(policy: string): boolean;
  readonly doesObjects: boolean;
}

/** The methods, and two baselines: the paper's network, and the exact LRU curve used as it is. */
export const CONTENDER_NAMES: readonly string[] = [...METHODS.map((method) => method.name), 'paper', 'lru'];

/** `modelFor` gives the model behind `learned` or `paper`. */
export async function contenderNamed(
  name: string,
  options: MethodOptions,
  modelFor: (name: 'learned' | 'paper') => Model | Promise<Model>,
): Promise<Contender> {
  if (!CONTENDER_NAMES.includes(name)) {
    throw new InputError(`unknown method ${quote(name)}; choose from ${CONTENDER_NAMES.join(', ')}`);
  }
  // Times compare only if every method has one thread. The rate is for the methods that rest on a sample.
  const settings = {
    ...options,
    threads: 1,
    ...(['shards', 'minisim', 'anchored', 'learned'].includes(name) ? {} : { rate: undefined }),
  };
  if (name === 'learned' || name === 'paper') {
    const model = await modelFor(name);
    const create: EstimatorFactory = (job) => new LearnedEstimator(model, job, settings);
    return { name, create, serves: (policy) => supports(model, policy), doesObjects: model.manifest.objects === true };
  }
  const method = name === 'lru' ? exact : methodNamed(name);
  const own = await factoryOf(method, settings);
  const create: EstimatorFactory = name === 'lru' ? (job) => own({ ...job, policies: [parsePolicy('lru')] }) : own;
  return { name, create, serves: () => true, doesObjects: method.prepareObjects !== undefined };
}

import { findNamed, InputError } from '../base/errors.js';
import type { EstimatorFactory, Job, Method, MethodOptions } from '../curve/estimator.js';
import { CLASSIC_METHODS } from '../curve/methods/index.js';
import { lruMonitor, shards } from '../curve/methods/shards.js';

async function prepareLearned(options: MethodOptions): Promise<EstimatorFactory> {
  const [{ loadModel }, { LearnedEstimator }] = await Promise.all([
    import('../learn/model.js'),
    import('../learn/learned-estimator.js'),
  ]);
  const model = loadModel(options.model);
  const objectShards = await (shards.prepareObjects as Method['prepare'])(options);
  // In a loop, LRU's curve is the model's own base, and needs neither features nor a network.
  const isBase = (job: Job): boolean =>
    model.architecture.basedOnLru && job.policies.every(({ label }) => label === 'lru');
  return (job) => {
    if (!job.continuous || !isBase(job)) return new LearnedEstimator(model, job, options);
    return job.objects ? objectShards(job) : lruMonitor(job, 'learned', options);
  };
}

const learned: Method = {
  name: 'learned',
  description: 'any online policy, from one pass and a neural network',
  reads: ['model', 'rate', 'minMiniature', 'maxKeys'],
  prepare: prepareLearned,
  prepareObjects: prepareLearned,
};

export const METHODS: readonly Method[] = [...CLASSIC_METHODS, learned];

const FLAGS = { rate: '--rate', maxKeys: '--max-keys', minMiniature: '--min-miniature', model: '--model' } as const;

export function methodNamed(name: string): Method {
  return findNamed('method', METHODS, name);
}

/** Prepares a method, with a notice for each option that it would otherwise ignore in silence. */
export async function prepareMethod(name: string, options: MethodOptions): Promise<EstimatorFactory> {
  const method = methodNamed(name);
  for (const option of Object.keys(FLAGS) as (keyof typeof FLAGS)[]) {
    if (options[option] === undefined || method.reads.includes(option)) continue;
    options.onNotice?.(`${FLAGS[option]} has no effect on the method ${method.name}`);
  }
  return factoryOf(method, options);
}

/** One factory for blocks and for objects. A method that cannot do objects says which can. */
export async function factoryOf(method: Method, options: MethodOptions): Promise<EstimatorFactory> {
  const forBlocks = await method.prepare(options);
  const forObjects = method.prepareObjects === method.prepare ? forBlocks : await method.prepareObjects?.(options);
  return (job) => {
    if (job.objects) checkObjects(method.name);
    return (job.objects && forObjects ? forObjects : forBlocks)(job);
  };
}

export const OBJECT_METHODS: readonly string[] = METHODS.filter((each) => each.prepareObjects).map((each) => each.name);

export function checkObjects(method: string): void {
  if (OBJECT_METHODS.includes(method)) return;
  throw new InputError(
    `the method ${method} cannot do objects; ${OBJECT_METHODS.join(', ')} can, or --no-objects counts each as a block`,
  );
}

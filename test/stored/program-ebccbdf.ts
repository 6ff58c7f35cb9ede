// A program written against release ebccbdf. It must keep compiling as it is.
import {
  type Allocation,
  allocate,
  type Cache,
  type Controller,
  type ControllerOptions,
  type Curve,
  type CurveOptions,
  type CurveResult,
  createController,
  InputError,
  missRatioCurves,
  type Plan,
  type PolicyDefinition,
  type RunOptions,
  registerPolicy,
  type Scenario,
  type Simulation,
  simulate,
  type TenantOptions,
  type TraceOptions,
  type TraceStats,
  traceStats,
} from 'lpca';
import { type TrainOptions, type TrainSummary, trainModel } from 'lpca/train';

const reading: TraceOptions = {
  format: 'csv',
  blockSize: 512,
  ops: 'read',
  volume: 'a',
  from: '1s',
  to: '9s',
  skipBadRows: true,
  columns: 'key=1',
  offsetUnit: 'sectors',
  sizeUnit: 'blocks',
  timeUnit: '100ns',
  readOp: '0',
  event: 'C',
  onNotice: (text: string) => text,
};
const running: RunOptions = { rate: 0.5, maxKeys: 99, minMiniature: 9, threads: 1 };
const asking: CurveOptions = {
  ...running,
  policies: ['arc'],
  method: 'exact',
  model: 'paper',
  seed: 1,
  sizes: [1, '1MiB'],
  maxSize: 9,
  minSize: '4KiB',
  points: 3,
  log: true,
  warmup: '1s',
  readHits: true,
  target: 0.1,
  knees: true,
};
const stats: TraceStats = await traceStats([1, 'a', 2n], reading);
const result: CurveResult = await missRatioCurves('trace', { ...asking, ...reading });
const curve: Curve = result.curves[0];

const tenant: TenantOptions = { name: 'a', policy: 'lru', min: 1, max: 9, priority: 2 };
const options: ControllerOptions = {
  capacity: 9,
  tenants: ['b', tenant],
  policy: 'lru',
  method: 'shards',
  window: 9,
  solver: 'dp',
  grid: 9,
  history: true,
  decay: 0.5,
  maxMove: 0.5,
  rate: 1,
  maxKeys: 99,
  minMiniature: 9,
  seed: 1,
  model: 'paper',
  onPlan: (plan: Plan) => plan,
};
const controller: Controller = await createController(options);
for (const key of [1, 'a', 2n]) controller.observe('a', key);
const plans: Plan[] = [controller.closeWindow(), controller.addTenant('c'), controller.removeTenant('c')];

const cache: Cache = { size: 0, access: (id: number) => id > 0, resize: (_: number) => undefined };
const definition: PolicyDefinition = {
  name: 'own',
  description: '',
  evictsOnlyWhenFull: true,
  parameters: { p: { default: 0, min: 0, max: 1, integer: true } },
  create: (_: number, __: Readonly<Record<string, number>>) => cache,
};
registerPolicy(definition);

const scenario: Scenario = { version: 1, capacity: '1MiB', tenants: [{ trace: 'a', read: { readOp: '0' }, min: 1 }] };
const allocation: Allocation = await allocate(scenario, running);
const simulation: Simulation = await simulate('scenario.json');
const training: TrainOptions = {
  out: 'model',
  traces: ['a'],
  arch: 'residual',
  fromModel: 'paper',
  epochs: 1,
  folds: 2,
};
const summary: TrainSummary = await trainModel(training);

export const error: Error = new InputError('');
export const architecture: 'residual' | 'paper' = summary.arch;
export const numbers: number[] = [
  stats.accesses,
  stats.distinct,
  stats.footprintBytes,
  result.footprint,
  result.blockSize,
  ...curve.sizes,
  ...curve.missRatios,
  controller.sizeOf('a'),
  plans[0].allocations[0].size,
  allocation.gain,
  allocation.allocations[0].bytes,
  simulation.results[0].tenants[0].windows[0].misses,
  summary.validationMae,
];

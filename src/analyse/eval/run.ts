import { InputError } from '../../base/errors.js';
import { parsePolicies } from '../../cache/registry.js';
import type { MethodOptions } from '../../curve/estimator.js';
import type { SizeOptions } from '../../curve/sizes.js';
import { digestOf, loadSource } from '../../learn/labels/job.js';
import { findSources } from '../../learn/labels/plan.js';
import { windowsOf } from '../../learn/labels/windows.js';
import { checkSupported } from '../../learn/learned-estimator.js';
import { loadModel, type Model, supports } from '../../learn/model.js';
import type { TrainOptions } from '../../learn/training/train.js';
import { openTraces } from '../../trace/folders.js';
import { loadTrace } from '../../trace/load.js';
import { expandPaths } from '../../trace/paths.js';
import { isLasting } from '../../trace/sources.js';
import { DEFAULT_BLOCK_BYTES, parseWindow } from '../../trace/units.js';
import { checkObjects } from '../methods.js';
import { CONTENDER_NAMES, contenderNamed } from './contenders.js';
import { type Comparison, type Evaluated, evaluateWindows } from './evaluate.js';
import { experimentsOf, type Protocol } from './protocols.js';

export interface EvalOptions extends Omit<TrainOptions, 'out' | 'fromModel'>, MethodOptions, SizeOptions {
  traces: readonly string[];
  methods?: readonly string[];
  /** Trains models of its own, by one of the paper's validations or by cross-validation. */
  protocol?: Protocol;
}

const DEFAULT_POLICIES = ['fifo', 'lru', '2q', 'arc'];

async function comparisonOf(
  options: EvalOptions,
  methods: readonly string[],
  policies: readonly string[],
  modelFor: Parameters<typeof contenderNamed>[2],
): Promise<Comparison> {
  const contenders = [];
  for (const name of new Set(methods)) contenders.push(await contenderNamed(name, options, modelFor));
  const blockBytes = options.blockSize ?? DEFAULT_BLOCK_BYTES;
  return { contenders, policies: parsePolicies(policies), sizes: options, blockBytes };
}

async function* withGivenModels(options: EvalOptions): AsyncGenerator<Evaluated> {
  const methods = options.methods ?? CONTENDER_NAMES;
  const model = methods.includes('learned') ? loadModel(options.model) : undefined;
  const baseline = methods.includes('paper') ? loadModel('paper') : undefined;
  const policies = options.policies ?? (model && options.model ? model.manifest.policies : DEFAULT_POLICIES);
  const comparison = await comparisonOf(
    options,
    methods,
    policies,
    (name) => (name === 'paper' ? baseline : model) as Model,
  );
  // A model that was asked for must serve every policy. One that merely came along sits out those that it lacks.
  if (model && (options.model || options.methods)) checkSupported(model, comparison);
  if (baseline && methods.length === 1 && !policies.every((policy) => supports(baseline, policy)))
    checkSupported(baseline, comparison);
  const trainedOn = new Set(
    [model, baseline].flatMap((each) => each?.manifest.training.traces.map((trace) => trace.sha256) ?? []),
  );
  for (const path of options.merge ? options.traces.slice(0, 1) : await expandPaths(options.traces, options)) {
    if (trainedOn.size > 0 && !options.merge && isLasting(path) && trainedOn.has(await digestOf(path))) {
      options.onNotice?.(`${path} is among a model's training data, which flatters it; --protocol gives a fair figure`);
    }
    for await (const trace of openTraces(options.merge ? options.traces : [path], options)) {
      if (model && trace.objects && (options.model || options.methods))
        checkSupported(model, { ...comparison, objects: true });
      for (const { name, doesObjects } of trace.objects ? comparison.contenders : []) {
        if (!doesObjects && (options.methods || options.model)) checkObjects(name);
      }
      yield* evaluateWindows(trace.name, windowsOf(await loadTrace(trace, parseWindow(options.window))), comparison);
    }
  }
}

async function* underProtocol(protocol: Protocol, options: EvalOptions): AsyncGenerator<Evaluated> {
  if (options.model) throw new InputError('--protocol trains models of its own; leave out --model');
  const methods = options.methods ?? ['learned', 'shards', 'minisim'];
  const policies = options.policies ?? DEFAULT_POLICIES;
  const sources = await findSources(options.traces, options);
  for (const { train, testOn, trainedOn } of experimentsOf(protocol, sources, { ...options, policies })) {
    const comparison = await comparisonOf(options, methods, policies, (name) =>
      train(name === 'paper' ? name : (options.arch ?? 'residual')),
    );
    for (const source of testOn) {
      const windows = windowsOf(await loadSource(source, parseWindow(options.window)));
      for await (const row of evaluateWindows(source.name, windows, comparison))
        yield { ...row, trainedOn: [...trainedOn] };
    }
  }
}

/** A row for each trace, policy and method, as soon as it is measured. */
export function evaluate(options: EvalOptions): AsyncGenerator<Evaluated> {
  return options.protocol ? underProtocol(options.protocol, options) : withGivenModels(options);
}

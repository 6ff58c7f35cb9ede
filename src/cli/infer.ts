import type { Command } from 'commander';
import { type CurveOptions, curveMaker } from '../analyse/mrc.js';
import { CURVES_VERSION } from '../curve/curve.js';
import { loadModel } from '../learn/model.js';
import { curvesText } from '../report/curves.js';
import { openTraces, type TraceSetOptions } from '../trace/folders.js';
import type { Requests } from '../trace/requests.js';
import { expectToRead } from '../trace/threaded.js';
import type { Trace } from '../trace/trace.js';
import { parseWindow } from '../trace/units.js';
import {
  jsonFlag,
  list,
  maxKeysFlag,
  modelFlag,
  number,
  seedFlag,
  windowFlag,
  withSizeFlags,
  withTraceFlags,
} from './flags.js';
import { notice, print, printJson, stopSignal } from './output.js';

interface Flags extends TraceSetOptions, CurveOptions {
  policy?: string[];
  window?: string;
  json?: boolean;
}

const RANGE_ROWS = 10;

/** The items of a source until a signal, which is heard even while the source is silent. */
async function* until<T>(signal: AbortSignal, source: AsyncIterable<T> | Iterable<T>): AsyncGenerator<T> {
  const items = Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : source[Symbol.iterator]();
  while (!signal.aborted) {
    // Racing one long-lived promise again and again would leak, so each wait has a listener of its own.
    const next = await new Promise<IteratorResult<T> | undefined>((resolve, reject) => {
      const stop = (): void => resolve(undefined);
      signal.addEventListener('abort', stop, { once: true });
      Promise.resolve(items.next())
        .then(resolve, reject)
        .finally(() => signal.removeEventListener('abort', stop));
    });
    if (!next || next.done) return;
    yield next.value;
  }
}

async function run(paths: string[], flags: Flags): Promise<void> {
  const signal = stopSignal();
  const span = parseWindow(flags.window);
  expectToRead(paths[0], flags);
  const method = flags.method ?? 'learned';
  const policies = flags.policy ?? (method === 'learned' ? loadModel(flags.model).manifest.policies : ['lru']);
  const curvesOf = await curveMaker({ ...flags, policies, method });
  for await (const trace of until<Trace>(signal, openTraces(paths, flags))) {
    let window = 0;
    for await (const result of curvesOf({ ...trace, requests: until<Requests>(signal, trace.requests) }, span)) {
      for (const { warning } of result.curves) if (warning) notice(`${trace.name}: ${warning}`);
      const rows = flags.sizes || flags.points ? Number.POSITIVE_INFINITY : RANGE_ROWS;
      if (flags.json) await printJson({ version: CURVES_VERSION, trace: trace.name, window, ...result });
      else await print(`${curvesText(`${trace.name}, window ${window}`, result, rows)}\n`);
      window++;
    }
  }
}

export function define(command: Command): void {
  command
    .argument('<trace...>', 'with -, it runs as a filter')
    .option('--policy <list>', 'policies (default: all that the model has)', list)
    .option('--method <name>', 'how to find the curves (default: learned)')
    .option('--rate <share>', 'the share of keys to sample', number);
  for (const flag of [modelFlag, windowFlag, maxKeysFlag, seedFlag, jsonFlag]) command.addOption(flag());
  withTraceFlags(withSizeFlags(command, "each window's footprint")).action(run);
}

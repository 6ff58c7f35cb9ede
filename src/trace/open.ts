import { InputError } from '../base/errors.js';
import { type Chunks, discard } from './bytes/chunks.js';
import { Clock } from './clock.js';
import { refuseFileFlags } from './formats/flags.js';
import { BadRows } from './formats/read.js';
import { unitsOf } from './objects/rules.js';
import { SizeGuesses } from './objects/size-guesses.js';
import type { TraceOptions } from './options.js';
import { planSource } from './plan.js';
import { RequestSink, type Requests } from './requests.js';
import { selected } from './select.js';
import type { ByteSource } from './sources.js';
import { BUILT_IN, isFolder, isGenerated, sourcesAt, sourcesIn } from './sources.js';
import { type ReadingOptions, readOnThread, suitsThread } from './threaded.js';
import type { Trace } from './trace.js';

async function openSource(source: ByteSource, options: ReadingOptions): Promise<Trace> {
  const { name, isLive, file } = source;
  const { format, reader, read, facts, chunks, explain } = await planSource(source, options);
  try {
    const units = unitsOf(facts, options, format.takesObjects ?? false);
    const newSink = (): RequestSink => new RequestSink(units.blockBytes, units.objects !== undefined);
    const sink = newSink();
    const names = { volumes: sink.volumes.names, groups: sink.groups.names };
    const badRows = new BadRows(options.skipBadRows ?? false, format.name);
    const clock = new Clock(sink, reader.flags?.includes('timeUnit') ?? false);
    async function* requests(): AsyncGenerator<Requests> {
      const isThreaded = file && suitsThread(file, options);
      if (isThreaded) await discard(chunks);
      const guesses = units.objects && reader.lacksSomeSizes && !options.leavesSizes ? new SizeGuesses() : undefined;
      try {
        const batches = isThreaded ? readOnThread(file, options, names, badRows) : read(chunks, sink, badRows);
        for await (const batch of guesses?.filled(batches, isLive) ?? batches)
          yield facts.hasTimes && !isThreaded ? clock.mended(batch) : batch;
      } finally {
        // The reading thread gives its own notices, and leaves the sink and the clock here unused.
        if (!isThreaded) badRows.report(options.onNotice);
        for (const remark of [...sink.remarks.notices(), ...clock.notices(), ...(guesses?.notices() ?? [])])
          options.onNotice?.(`${name}: ${remark}`);
      }
    }
    return selected(
      {
        ...facts,
        ...units,
        ...names,
        requests: requests(),
        skippedRows: () => badRows.skipped,
        passedOver: () => sink.remarks.account(badRows.skipped),
        explain: () => explain(newSink()),
      },
      options,
    );
  } catch (error) {
    await discard(chunks);
    throw error;
  }
}

/** The first trace, which must turn out to be the only one. An archive on a pipe cannot be counted in advance. */
async function onlyOne(traces: AsyncGenerator<Trace>): Promise<Trace> {
  const first: Trace = (await traces.next()).value;
  async function* requests(): AsyncGenerator<Requests> {
    try {
      yield* first.requests;
      const second = (await traces.next()).value;
      if (second)
        throw new InputError(
          `the archive holds several traces; name one, such as ${first.name} or ${second.name}, or pass --merge`,
        );
    } finally {
      await traces.return(undefined);
    }
  }
  return { ...first, requests: requests() };
}

async function* opened(sources: AsyncIterable<ByteSource>, options: TraceOptions): AsyncGenerator<Trace> {
  for await (const source of sources) yield openSource(source, options);
}

/** Opens the trace that these sources hold. */
export function openSources(sources: AsyncIterable<ByteSource>, options: TraceOptions): Promise<Trace> {
  return onlyOne(opened(sources, options));
}

/** Opens a trace from a stream of bytes. */
export function openBytes(name: string, chunks: Chunks, options: TraceOptions = {}): Promise<Trace> {
  return openSources(sourcesIn({ name, chunks, isLive: false }, options), options);
}

/** The traces in a file, an archive, standard input (`-`) or a built-in workload. Read each before the next. */
export async function* tracesAt(path: string, options: TraceOptions): AsyncGenerator<Trace> {
  if (!path.startsWith(BUILT_IN) || isGenerated(path)) return yield* opened(sourcesAt(path, options.onNotice), options);
  const { builtInRecipe, recipeTrace } = await import('./synthetic/recipes.js');
  refuseFileFlags(path, options);
  yield selected(recipeTrace(builtInRecipe(path.slice(BUILT_IN.length)), path, options), options);
}

/** Opens one trace. With `merge`, that is all the files at a path, or at several. */
export async function openTrace(paths: string | readonly string[], options: TraceOptions = {}): Promise<Trace> {
  const all = [paths].flat();
  if (options.merge) return (await import('./merge/open.js')).openMerged(all, options);
  if (isFolder(all[0]))
    throw new InputError(`${all[0]}: is a folder, where a file is needed; --merge reads its files as one trace`);
  return onlyOne(tracesAt(all[0], options));
}

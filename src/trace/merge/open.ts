// Several files as one trace, in order of time.

import { InputError, type Notify } from '../../base/errors.js';
import { type Chunks, discard } from '../bytes/chunks.js';
import { Clock } from '../clock.js';
import { BadRows } from '../formats/read.js';
import { unitsOf } from '../objects/rules.js';
import { SizeGuesses } from '../objects/size-guesses.js';
import type { TraceOptions } from '../options.js';
import { expandPaths } from '../paths.js';
import { type PlannedSource, planSource } from '../plan.js';
import { Remarks } from '../remarks.js';
import { RequestSink, type Requests } from '../requests.js';
import { selected } from '../select.js';
import { BUILT_IN, isLasting, sourcesAt } from '../sources.js';
import { expectToRead, type ReadingOptions, readOnThread, suitsThread } from '../threaded.js';
import type { Explanation, Trace } from '../trace.js';
import { coverageNotices } from './coverage.js';
import { Interleaver, Strand } from './interleave.js';
import { isAside, type Part, type Survey, surveyOf } from './survey.js';

const LEAST_COPIED_BYTES = 512;

/** Opens a file again, without the notices that the survey gave. It stays open until the generator is closed. */
async function* reopened({ name, head }: Part, options: TraceOptions): AsyncGenerator<PlannedSource> {
  for await (const source of sourcesAt(name)) {
    const planned = await planSource(source, { ...options, onNotice: undefined });
    if (planned.head.toString('latin1', 0, head.length) !== head) {
      await discard(planned.chunks);
      throw new InputError(`${name}: the file was rotated or replaced while the others were read; run again`);
    }
    yield planned;
  }
}

/** The same chunks, with a notice if they hold the first rows of the file that starts next. */
async function* checkedForCopy(chunks: Chunks, own: Part, next: Part | undefined, onNotice?: Notify): Chunks {
  // Half the head is too long to match by chance, and lies past any header.
  const rows = Buffer.from(next?.head.slice(next.head.length >> 1) ?? '', 'latin1');
  let isOpen = rows.length >= LEAST_COPIED_BYTES;
  for await (const chunk of chunks) {
    if (isOpen && chunk.includes(rows)) {
      onNotice?.(
        `the first rows of ${next?.name} are also in ${own.name}, and count twice, which makes the results wrong; cut them from one`,
      );
      isOpen = false;
    }
    yield chunk;
  }
}

async function explainPart(part: Part, sink: RequestSink, options: TraceOptions): Promise<Explanation> {
  const sources = reopened(part, options);
  const { chunks, explain }: PlannedSource = (await sources.next()).value;
  await discard(chunks);
  await sources.return(undefined);
  return explain(sink);
}

export function mergedTrace(survey: Survey, options: ReadingOptions): Trace {
  const { facts, parts } = survey;
  const { onNotice } = options;
  const units = unitsOf(facts, options, survey.takesObjects);
  const remarks = new Remarks();
  const newSink = (own?: Remarks): RequestSink => new RequestSink(units.blockBytes, units.objects !== undefined, own);
  const badRows = new BadRows(options.skipBadRows ?? false, facts.format);
  const interleaver = new Interleaver(
    facts,
    parts.some((part) => part.hasVolumes),
  );
  const names = { volumes: interleaver.volumes.names, groups: interleaver.groups };
  // As in one file, times count from the first row.
  const { origin } = parts[0];

  function strandOf(part: Part, place: number): Strand {
    const sink = newSink(remarks);
    async function* batches(): AsyncGenerator<Requests> {
      for await (const { reader, read, chunks } of reopened(part, options)) {
        const clock = new Clock(sink, reader.flags?.includes('timeUnit') ?? false);
        for await (const batch of read(checkedForCopy(chunks, part, parts[place + 1], onNotice), sink, badRows)) {
          const { times, length } = clock.mended(batch);
          const offset = sink.origin - origin;
          for (let i = 0; i < length; i++) times[i] += offset;
          yield batch;
        }
        for (const notice of clock.notices()) onNotice?.(`${part.name}: ${notice}`);
      }
    }
    const own = { volumes: sink.volumes.names, groups: sink.groups.names };
    return new Strand(part.name, part.start - origin, own, batches());
  }

  async function* interleaved(): AsyncGenerator<Requests> {
    const strands = parts.map(strandOf);
    let coverage: string[] = [];
    try {
      yield* interleaver.merged(strands);
      coverage = coverageNotices(strands, facts.hasOutcomes ?? false);
    } finally {
      badRows.report(onNotice);
      for (const notice of [...remarks.notices(), ...coverage]) onNotice?.(`${facts.name}: ${notice}`);
    }
  }

  async function* requests(): AsyncGenerator<Requests> {
    const files = [...new Set(parts.map((part) => part.file))];
    const batches = suitsThread(files, options) ? readOnThread(survey, options, names, badRows) : interleaved();
    if (!units.objects || !survey.lacksSomeSizes || options.leavesSizes) return yield* batches;
    const guesses = new SizeGuesses();
    try {
      yield* guesses.filled(batches, false);
    } finally {
      for (const notice of guesses.notices()) onNotice?.(`${facts.name}: ${notice}`);
    }
  }

  return selected(
    {
      ...facts,
      ...units,
      ...names,
      requests: requests(),
      skippedRows: () => badRows.skipped,
      passedOver: () => remarks.account(badRows.skipped),
      explain: () => explainPart(parts[0], newSink(), options),
    },
    options,
  );
}

/** The files at these paths, and in these folders and archives. */
export async function openMerged(paths: readonly string[], options: TraceOptions): Promise<Trace> {
  if (paths.length === 0 || paths.some((path) => typeof path !== 'string'))
    throw new InputError('merge takes a folder, or a list of paths');
  const fleeting = paths.find((path) => path.startsWith(BUILT_IN) || !isLasting(path));
  if (fleeting !== undefined) {
    const what = fleeting === '-' ? 'standard input' : fleeting;
    throw new InputError(`--merge opens each file twice, so it cannot take ${what}; save that to a file`);
  }
  const files = await expandPaths(paths, options, isAside);
  expectToRead(files, options);
  const first = paths[0].replace(/(?<=.)\/+$/, '');
  const name = paths.length > 1 ? `${first} and ${paths.length - 1} more` : first;
  return mergedTrace(await surveyOf(name, files, options), options);
}

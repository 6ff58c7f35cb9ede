import { openTrace, tracesAt } from './open.js';
import type { TraceOptions } from './options.js';
import { expandPaths } from './paths.js';
import { splitVolumes } from './select.js';
import type { Trace } from './trace.js';

export interface TraceSetOptions extends TraceOptions {
  /** Takes each volume of a trace as a trace of its own. */
  splitVolumes?: boolean;
}

const ROTATED = /[._]log[.-]\d[\d-]*(\.\w+)?$/;

/** Opens the traces one after another. Read each before asking for the next. */
export async function* openTraces(paths: readonly string[], options: TraceSetOptions): AsyncGenerator<Trace> {
  const parts = async (trace: Trace): Promise<Trace[]> => (options.splitVolumes ? splitVolumes(trace) : [trace]);
  if (options.merge) return yield* await parts(await openTrace(paths, options));
  const files = await expandPaths(paths, options);
  if (files.length > 1 && files.some((file) => ROTATED.test(file)))
    options.onNotice?.('each file is taken as a trace of its own; --merge reads rotated logs as one');
  for (const path of files) {
    for await (const trace of tracesAt(path, options)) yield* await parts(trace);
  }
}

/** A short name for a trace: its file name without folders or extensions, and its volume. */
export function shortName(name: string): string {
  const [, path, volume = ''] = /^([^#]*)(#.*)?$/s.exec(name) as RegExpExecArray;
  const file = path.replace(/^builtin:|^.*[/\\]/s, '').replace(/\.(gz|zst|xz|bz2)$/i, '');
  return (file.replace(/\.[a-z]\w*$/i, '') || file) + volume;
}

/** Short names, but full ones where two would be the same, and numbered where even those are. */
export function distinctNames(names: readonly string[]): string[] {
  const tally = (all: readonly string[]): Map<string, number> =>
    all.reduce((counts, name) => counts.set(name, (counts.get(name) ?? 0) + 1), new Map<string, number>());
  const [shortCounts, fullCounts] = [tally(names.map(shortName)), tally(names)];
  return names.map((name, i) => {
    if (shortCounts.get(shortName(name)) === 1) return shortName(name);
    return fullCounts.get(name) === 1 ? name : `${shortName(name)} (${i + 1})`;
  });
}

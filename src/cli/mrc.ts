import type { Command } from 'commander';
import { type CurveOptions, type CurveResult, curveMaker } from '../analyse/mrc.js';
import { startOf } from '../analyse/warm/open.js';
import { CURVES_VERSION } from '../curve/curve.js';
import { curveSections, curvesText, resultCharts } from '../report/curves.js';
import { terminalPlot } from '../report/terminal-plot.js';
import { watched } from '../trace/accesses.js';
import { openTraces, shortName, type TraceSetOptions } from '../trace/folders.js';
import { asksForPrefix } from '../trace/prompts/prompts.js';
import { Requests } from '../trace/requests.js';
import { expectToRead } from '../trace/threaded.js';
import {
  jsonFlag,
  list,
  METHOD_HELP,
  number,
  POLICY_HELP,
  withCountingFlags,
  withMethodFlags,
  withPictureFlags,
  withSizeFlags,
  withTraceFlags,
} from './flags.js';
import { checkNotInput } from './inputs.js';
import { notice, type PictureFlags, print, printJson, savePictures } from './output.js';
import { withPrefixFlags } from './prefix-flags.js';
import { withWarmFlags } from './warm-flags.js';

interface Flags extends TraceSetOptions, CurveOptions, PictureFlags {
  policy?: string[];
  compare: boolean;
  json?: boolean;
}

/** The rows shown of a range of sizes. Sizes that were listed are all shown. */
const RANGE_ROWS = 20;

async function run(paths: string[], flags: Flags): Promise<void> {
  checkNotInput([flags.plot, flags.report], [...paths, flags.model]);
  const rows = flags.sizes || flags.points ? Number.POSITIVE_INFINITY : RANGE_ROWS;
  if (asksForPrefix(flags)) return (await import('./prefix.js')).runMrc(paths, flags, rows);
  const options = { ...flags, policies: flags.policy, method: flags.method ?? (flags.model ? 'learned' : 'exact') };
  expectToRead(paths[0], flags);
  const curvesOf = await curveMaker(options);
  const compares = flags.report && flags.compare && options.method !== 'exact' && !startOf(flags);
  const done: { name: string; result: CurveResult; exact?: CurveResult }[] = [];
  for await (const trace of openTraces(paths, flags)) {
    // A report sets estimates over the exact curves, for which the requests are kept: a pipe cannot be read again.
    const kept = new Requests();
    for await (const result of curvesOf(compares ? watched(trace, (batch) => kept.appendAll(batch)) : trace)) {
      for (const { warning } of result.curves) if (warning) notice(warning);
      for (const note of result.fit?.notes ?? []) notice(`${trace.name}: ${note}`);
      const [chart] = resultCharts('', result, flags.log);
      const plot = new Set(result.curves[0].sizes).size > 2 ? `\n${terminalPlot(chart)}` : '';
      if (flags.json) await printJson({ version: CURVES_VERSION, trace: trace.name, ...result });
      else await print(curvesText(trace.name, result, rows, flags.target) + plot);
      const { policies, warmup, readHits, threads } = options;
      const exactOf =
        compares && (await curveMaker({ policies, warmup, readHits, threads, sizes: result.curves[0].sizes }));
      const exact = exactOf ? (await exactOf({ ...trace, requests: [kept] }).next()).value : undefined;
      if (flags.plot || flags.report) done.push({ name: trace.name, result, exact });
    }
  }
  await savePictures(
    flags,
    'Miss-ratio curves',
    () => done.flatMap(({ name, result }) => resultCharts(`${shortName(name)} (${options.method})`, result, flags.log)),
    () => done.flatMap(({ name, result, exact }) => curveSections(name, result, exact, flags.log, flags.target)),
  );
}

export function define(command: Command): void {
  command
    .argument('<trace...>')
    .option('--policy <list>', 'replacement policies (default: lru)', list)
    .option('--method <name>', 'how to find the curves (default: exact)')

    .option('--target <ratio>', 'find the least size that reaches this miss ratio', number)
    .option('--knees', 'find the sizes after which more cache buys much less')
    .addOption(jsonFlag());
  withPictureFlags(withWarmFlags(withCountingFlags(command))).option(
    '--no-compare',
    'in a report, leave out the exact curves, which cost a full replay',
  );
  withTraceFlags(withMethodFlags(withSizeFlags(command.addHelpText('after', `${METHOD_HELP}\n${POLICY_HELP}`))));
  withPrefixFlags(command).action(run);
}

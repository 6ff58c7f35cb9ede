// What `stats`, `mrc` and `advise` do for prompts.

import type { CurveOptions } from '../analyse/mrc.js';
import { type PrefixAdviceOptions, prefixAdvice } from '../analyse/prefix/advise.js';
import { type PrefixCurves, prefixCurves } from '../analyse/prefix/curves.js';
import { checkQuestion } from '../analyse/prefix/questions.js';
import { prefixStats } from '../analyse/prefix/stats.js';
import { InputError } from '../base/errors.js';
import { adviseSampling } from '../base/memory.js';
import { CURVES_VERSION } from '../curve/curve.js';
import { prefixChart, prefixCurveSection, prefixCurvesText, prefixStatsText } from '../report/prefix.js';
import { prefixAdviceSection, prefixAdviceText } from '../report/prefix-advice.js';
import { terminalPlot } from '../report/terminal-plot.js';
import { shortName } from '../trace/folders.js';
import { openPrompts } from '../trace/prompts/open.js';
import type { PromptReading, Prompts } from '../trace/prompts/prompts.js';
import { notice, type PictureFlags, print, printJson, savePictures } from './output.js';

interface Flags extends PromptReading, PictureFlags {
  policy?: string[];
  json?: boolean;
}

/** Prompts are never sampled, so no flag for that can save memory. */
const MEMORY_ADVICE = 'take one model with --volume';

export async function runStats(paths: string[], flags: Flags & { explain?: boolean }): Promise<void> {
  if (flags.explain) throw new InputError('--explain shows rows as single blocks; leave out --prefix to see that');
  checkQuestion(flags);
  for (const [i, path] of paths.entries()) {
    const stats = prefixStats(await openPrompts(path, flags));
    await (flags.json ? printJson(stats) : print((i > 0 ? '\n' : '') + prefixStatsText(stats)));
  }
}

/** A curve is thinned to about `rows` rows. */
export async function runMrc(paths: string[], flags: Flags & CurveOptions, rows: number): Promise<void> {
  adviseSampling(MEMORY_ADVICE);
  const done: [name: string, PrefixCurves][] = [];
  for (const path of paths) {
    const name = path === '-' ? 'standard input' : path;
    const result = await prefixCurves(() => openPrompts(path, flags), { ...flags, policies: flags.policy });
    const plot =
      new Set(result.curves[0].sizes).size > 2 ? `\n${terminalPlot(prefixChart('', result, flags.log))}` : '';
    if (flags.json) await printJson({ version: CURVES_VERSION, trace: name, ...result });
    else await print(prefixCurvesText(name, result, rows, flags.target) + plot);
    done.push([name, result]);
  }
  await savePictures(
    flags,
    'Prefix cache curves',
    () => done.map(([name, result]) => prefixChart(shortName(name), result, flags.log)),
    () => done.map(([name, result]) => prefixCurveSection(name, result, flags.log, flags.target)),
  );
}

export async function runAdvise(read: () => Promise<Prompts>, flags: Flags & PrefixAdviceOptions): Promise<void> {
  adviseSampling(MEMORY_ADVICE);
  const [advice, curves] = await prefixAdvice(read, { ...flags, policies: flags.policy });
  for (const warning of advice.warnings) notice(warning);
  await (flags.json ? printJson(advice) : print(prefixAdviceText(advice)));
  await savePictures(
    flags,
    'Prefix cache advice',
    () => [prefixChart(shortName(advice.trace), curves())],
    () => [prefixAdviceSection(advice, curves())],
  );
}

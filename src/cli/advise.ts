import { type Command, Option } from 'commander';
import { type AdviceOptions, adviseOn } from '../analyse/advice/advise.js';
import { InputError } from '../base/errors.js';
import { adviceSections, adviceText } from '../report/advice.js';
import { resultCharts } from '../report/curves.js';
import type { TraceSetOptions } from '../trace/folders.js';
import { shortName } from '../trace/folders.js';
import { openTrace } from '../trace/open.js';
import { openEither } from '../trace/prompts/open.js';
import { isLasting } from '../trace/sources.js';
import { expectToRead } from '../trace/threaded.js';
import {
  jsonFlag,
  list,
  maxKeysFlag,
  modelFlag,
  number,
  POLICY_HELP,
  withCountingFlags,
  withPictureFlags,
  withTraceFlags,
} from './flags.js';
import { checkNotInput, firstTrace, ONE_TRACE_HELP } from './inputs.js';
import { notice, type PictureFlags, print, printJson, savePictures } from './output.js';
import { routingFlags, withPrefixFlags } from './prefix-flags.js';
import { withWarmFlags } from './warm-flags.js';

interface Flags extends TraceSetOptions, AdviceOptions, PictureFlags {
  policy?: string[];
  json?: boolean;
}

async function run(paths: string[], flags: Flags): Promise<void> {
  const path = firstTrace(paths, flags);
  if (flags.splitVolumes) throw new InputError('advice is for one cache; choose a volume with --volume');
  checkNotInput([flags.plot, flags.report], [...paths, flags.model]);
  const reopen = isLasting(path) ? () => openTrace(paths, flags) : undefined;
  expectToRead(path, flags);
  const trace = await (paths.length > 1 ? openTrace(paths, flags) : openEither(path, flags));
  if (typeof trace === 'function') return (await import('./prefix.js')).runAdvise(trace, flags);
  const [advice, curves] = await adviseOn(trace, reopen, { ...flags, policies: flags.policy });
  for (const warning of advice.warnings) notice(warning);
  await (flags.json ? printJson(advice) : print(adviceText(advice)));
  await savePictures(
    flags,
    'Cache advice',
    () => resultCharts(shortName(advice.trace), curves()),
    () => adviceSections(advice, curves()),
  );
}

export function define(command: Command): void {
  command
    .argument('<trace...>', ONE_TRACE_HELP)
    .option('--capacity <size>', 'the size of the cache, in blocks (4096) or bytes (64MiB)')
    .option(
      '--target <ratio>',
      "in place of that, the miss ratio to reach (default: advise on the size that the log shows, or at the curve's knees)",
      number,
    )
    .option('--policy <list>', 'the policies to choose from (default: all that the model has)', list)
    .option('--current <policy>', 'the policy that runs today (default: lru, or for Redis sampled-lru)')
    .addOption(
      new Option('--objective <name>', 'for objects: count missed requests, or bytes').choices(['misses', 'bytes']),
    );
  for (const flag of [modelFlag, maxKeysFlag, jsonFlag]) command.addOption(flag());
  withTraceFlags(withPictureFlags(withWarmFlags(withCountingFlags(command), true)).addHelpText('after', POLICY_HELP));
  withPrefixFlags(command, ...routingFlags()).action(run);
}

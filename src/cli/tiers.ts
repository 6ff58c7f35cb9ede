import { type Command, Option } from 'commander';
import { PREFIX_ROUTES } from '../analyse/prefix/replay.js';
import { prefixTiers } from '../analyse/prefix/tiers.js';
import type { Plan, TiersResult } from '../analyse/tiers/plan.js';
import { type TiersOptions, tiersOf } from '../analyse/tiers/tiers.js';
import { InputError } from '../base/errors.js';
import { tierCharts } from '../report/tier-charts.js';
import { tierSections, tiersText } from '../report/tiers.js';
import type { TraceSetOptions } from '../trace/folders.js';
import { openTrace } from '../trace/open.js';
import { openPrompts } from '../trace/prompts/open.js';
import { asksForPrefix } from '../trace/prompts/prompts.js';
import { expectToRead } from '../trace/threaded.js';
import {
  helpList,
  integer,
  jsonFlag,
  number,
  POLICY_HELP,
  withCountingFlags,
  withPictureFlags,
  withTraceFlags,
} from './flags.js';
import { checkNotInput, firstTrace, ONE_TRACE_HELP } from './inputs.js';
import { notice, type PictureFlags, print, printJson, savePictures } from './output.js';
import { withPrefixFlags } from './prefix-flags.js';
import { withWarmFlags } from './warm-flags.js';

interface Flags extends TraceSetOptions, Omit<TiersOptions, 'tiers'>, PictureFlags {
  tier?: string[];
  json?: boolean;
}

const SETTING_HELP = helpList(
  'Settings of a tier, as in --tier ssd:size=1TiB:flow=victim:admit=2',
  Object.entries({
    size: 'on each node, in blocks or bytes (default: the cheapest is searched for)',
    policy: 'any online one (default: lru)',
    flow: 'fill (default): is offered what it missed; victim: what the tier above evicts; exclusive: and gives up hits',
    admit: 'stores an object at its Nth offer (default: 1); auto chooses from 1 to 3',
    max: 'declines larger objects',
    shared: 'one for all the nodes',
    price: 'for a GiB a month',
    latency: 'of a hit, in ms',
    dwpd: 'how often a day it may be written over',
  }).map(([name, description]) => ({ name, description })),
);

async function planFor(paths: string[], flags: Flags): Promise<[Plan, TiersResult]> {
  const path = firstTrace(paths, flags);
  const options = { ...flags, tiers: flags.tier ?? [] };
  if (asksForPrefix(flags)) return prefixTiers(() => openPrompts(path, flags), options);
  if (String(flags.route) === 'affinity') throw new InputError('--route affinity is for prompts; pass --prefix');
  expectToRead(path, flags);
  const plan = await tiersOf(await openTrace(paths, flags), options);
  return [plan, plan.result];
}

async function run(paths: string[], flags: Flags): Promise<void> {
  if (flags.splitVolumes) throw new InputError('tiers are for one stream of requests; choose a volume with --volume');
  checkNotInput([flags.plot, flags.report], paths);
  const [plan, result] = await planFor(paths, flags);
  for (const warning of plan.result.warnings) notice(warning);
  await (flags.json ? printJson(result) : print(tiersText(plan)));
  const charts = flags.plot || flags.report ? tierCharts(plan) : [];
  await savePictures(
    flags,
    'Cache tiers',
    () => charts,
    () => tierSections(plan, charts),
  );
}

export function define(command: Command): void {
  command
    .argument('<trace...>', ONE_TRACE_HELP)
    .option(
      '--tier <name:settings>',
      'a tier; give one to three, from the top down',
      (text: string, earlier: string[] = []) => [...earlier, text],
    )
    .option('--nodes <count>', 'how many nodes have these tiers (default: 1)', integer)
    .addOption(
      new Option('--route <name>', 'how requests are spread; affinity needs --prefix (default: round-robin)').choices(
        PREFIX_ROUTES,
      ),
    )
    .option('--target <ratio>', 'the highest miss ratio that will do', number)
    .option('--max-latency <ms>', 'the highest mean latency that will do', number)
    .option('--miss-latency <ms>', 'the latency of a miss', number)
    .option('--miss-price <price>', 'for a million misses', number)
    .option('--egress-price <price>', 'for a missed GiB', number)
    .option('--per-second <requests>', "the rate of requests, over all nodes (default: the trace's)", number)
    .addOption(jsonFlag());
  withTraceFlags(
    withPictureFlags(withWarmFlags(withCountingFlags(command))).addHelpText('after', `${SETTING_HELP}\n${POLICY_HELP}`),
  );
  withPrefixFlags(command).action(run);
}

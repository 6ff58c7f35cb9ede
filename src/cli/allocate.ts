import { type Command, Option } from 'commander';
import { allocationText } from '../report/allocation.js';
import { type AllocateOptions, allocate } from '../scenario/allocate.js';
import { list } from './flags.js';
import { print, printJson } from './output.js';
import { type ScenarioFlags, scenarioOf, withScenarioFlags } from './scenario-flags.js';
import { withWarmFlags } from './warm-flags.js';

export function define(command: Command): void {
  command
    .argument('[tenant...]', 'a trace for each tenant, or a .json file of its curves from lpca mrc --json')
    .option(
      '--scheme <name>',
      'plan as this scheme would (default: fewest misses, on exact curves)',
      (name: string) => [name],
    );
  const sizes = new Option(
    '--current-size <sizes>',
    'what the logged caches are configured with: one for all, or one for each argument; implies --fit',
  ).argParser(list);
  withWarmFlags(withScenarioFlags(command), false, sizes).action(
    async (paths: string[], flags: ScenarioFlags & AllocateOptions) => {
      const plan = await allocate(scenarioOf(paths, flags), flags);
      await (flags.json ? printJson(plan) : print(allocationText(plan)));
    },
  );
}

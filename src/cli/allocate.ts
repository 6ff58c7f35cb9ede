import type { Command } from 'commander';
import { allocationText } from '../report/allocation.js';
import { allocate } from '../scenario/allocate.js';
import { print, printJson } from './output.js';
import { type ScenarioFlags, scenarioOf, withScenarioFlags } from './scenario-flags.js';

export function define(command: Command): void {
  command
    .argument('[tenant...]', 'a trace for each tenant, or a .json file of its curves from lpca mrc --json')
    .option(
      '--scheme <name>',
      'plan as this scheme would (default: fewest misses, on exact curves)',
      (name: string) => [name],
    );
  withScenarioFlags(command).action(async (paths: string[], flags: ScenarioFlags) => {
    const plan = await allocate(scenarioOf(paths, flags), flags);
    await (flags.json ? printJson(plan) : print(allocationText(plan)));
  });
}

import type { Command } from 'commander';
import { comparisonChart, simulationSections, simulationText } from '../report/allocation.js';
import { simulate } from '../scenario/simulate.js';
import { list, windowFlag, withLoopFlags, withPictureFlags } from './flags.js';
import { checkNotInput } from './inputs.js';
import { type PictureFlags, print, printJson, savePictures } from './output.js';
import { type ScenarioFlags, scenarioOf, withScenarioFlags } from './scenario-flags.js';

export function define(command: Command): void {
  command
    .argument('[trace...]', 'one for each tenant')
    .option('--scheme <list>', 'schemes to compare (default: equal,lpca)', list);
  withScenarioFlags(withLoopFlags(withPictureFlags(command.addOption(windowFlag()))));
  command.action(async (paths: string[], flags: ScenarioFlags & PictureFlags) => {
    const scenario = scenarioOf(paths, flags);
    const named = scenario.tenants.flatMap(({ trace, curves }) => [trace, curves]);
    checkNotInput([flags.plot, flags.report], [flags.scenario, scenario.model, ...named]);
    const simulation = await simulate(scenario, flags);
    await (flags.json ? printJson(simulation) : print(simulationText(simulation)));
    await savePictures(
      flags,
      'Cache allocation',
      () => [comparisonChart(simulation)],
      () => simulationSections(simulation),
    );
  });
}

import type { Command } from 'commander';
import { comparisonChart, simulationSections, simulationText } from '../report/allocation.js';
import { simulate } from '../scenario/simulate.js';
import { checkNotInput, list, windowFlag, withLoopFlags, withPictureFlags } from './flags.js';
import { type PictureFlags, print, printJson, savePictures } from './output.js';
import { type ScenarioFlags, scenarioOf, withScenarioFlags } from './scenario-flags.js';

export function define(command: Command): void {
  command
    .argument('[trace...]', 'one for each tenant')
    .option('--scheme <list>', 'schemes to compare (default: equal,lpca)', list);
  withScenarioFlags(withLoopFlags(withPictureFlags(command.addOption(windowFlag()))));
  command.action(async (paths: string[], flags: ScenarioFlags & PictureFlags) => {
    checkNotInput([flags.plot, flags.report], flags.scenario ? [flags.scenario] : paths);
    const simulation = await simulate(scenarioOf(paths, flags), flags);
    await (flags.json ? printJson(simulation) : print(simulationText(simulation)));
    await savePictures(
      flags,
      'Cache allocation',
      () => [comparisonChart(simulation)],
      () => simulationSections(simulation),
    );
  });
}

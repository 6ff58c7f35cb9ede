import type { Command } from 'commander';
import { checkInteger } from '../base/errors.js';
import { recyclable } from '../curve/exact/key-stack.js';
import { PAPER_FEATURES, PaperMonitor } from '../learn/paper/monitor.js';
import { count, printable, ratio } from '../report/table.js';
import { accessesOf } from '../trace/accesses.js';
import { openTraces, type TraceSetOptions } from '../trace/folders.js';
import { withoutObjects } from '../trace/objects/rules.js';
import { parseSize, parseWindow } from '../trace/units.js';
import { jsonFlag, maxKeysFlag, seedFlag, windowFlag, withTraceFlags } from './flags.js';
import { print, printJson } from './output.js';

interface Flags extends TraceSetOptions {
  maxSize: string;
  window?: string;
  maxKeys?: number;
  seed?: number;
  json?: boolean;
}

function featuresText(features: readonly number[]): string {
  return ['rar', 'rt', 'freq', 'fclass']
    .map((group) => {
      const values = features.filter((_, i) => PAPER_FEATURES[i].split('[')[0] === group).map(ratio);
      return `  ${group.padEnd(7)}${values.map((value, i) => (i > 0 && i % 10 === 0 ? `\n${' '.repeat(9)}${value}` : value)).join(' ')}\n`;
    })
    .join('')
    .replaceAll(' \n', '\n');
}

export function define(command: Command): void {
  command.argument('<trace...>').requiredOption('--max-size <size>', 'the range of the reuse-time features');
  withTraceFlags(command.addOption(windowFlag()).addOption(maxKeysFlag()).addOption(seedFlag()).addOption(jsonFlag()));
  command.action(async (paths: string[], flags: Flags) => {
    const span = parseWindow(flags.window);
    for await (const trace of openTraces(paths, withoutObjects(flags, 'lpca features'))) {
      const maxSize = checkInteger('--max-size, in blocks,', parseSize(flags.maxSize, trace.blockBytes), 1);
      const start = (): [PaperMonitor, () => void] => recyclable(() => new PaperMonitor(maxSize, flags));
      let [monitor, recycle] = start();
      let [window, accesses] = [0, 0];
      for await (const batch of accessesOf(trace, span)) {
        monitor.add(batch);
        accesses += batch.length;
        if (!batch.endsWindow) continue;
        const features = monitor.features(maxSize);
        if (flags.json) await printJson({ trace: trace.name, window, accesses, blockSize: trace.blockBytes, features });
        else
          await print(
            `${printable(trace.name)}, window ${window}: ${count(accesses)} accesses\n${featuresText(features)}`,
          );
        recycle();
        [monitor, recycle] = start();
        [window, accesses] = [window + 1, 0];
      }
    }
  });
}

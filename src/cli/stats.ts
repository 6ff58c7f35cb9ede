import type { Command } from 'commander';
import { statsText } from '../report/stats.js';
import { openTraces, type TraceSetOptions } from '../trace/folders.js';
import { statsOf } from '../trace/stats/stats.js';
import { jsonFlag, withTraceFlags } from './flags.js';
import { print, printJson } from './output.js';

export function define(command: Command): void {
  withTraceFlags(
    command.argument('<trace...>', 'files, folders, - for standard input, or builtin:NAME').addOption(jsonFlag()),
  );
  command.action(async (paths: string[], flags: TraceSetOptions & { json?: boolean }) => {
    let gap = '';
    for await (const trace of openTraces(paths, flags)) {
      const stats = await statsOf(trace);
      await (flags.json ? printJson(stats) : print(gap + statsText(stats)));
      gap = '\n';
    }
  });
}

import type { Command } from 'commander';
import { explanationText, statsText } from '../report/stats.js';
import { openTraces, type TraceSetOptions } from '../trace/folders.js';
import { asksForPrefix } from '../trace/prompts/prompts.js';
import { statsOf } from '../trace/stats/stats.js';
import { jsonFlag, withTraceFlags } from './flags.js';
import { notice, print, printJson } from './output.js';
import { withPrefixFlags } from './prefix-flags.js';

export function define(command: Command): void {
  withTraceFlags(
    command
      .argument('<trace...>', 'files, folders, archives, - for standard input, or builtin:NAME')
      .option('--explain', 'show how each file was understood, with its first rows')
      .addOption(jsonFlag()),
  );
  withPrefixFlags(command).action(
    async (paths: string[], flags: TraceSetOptions & { json?: boolean; explain?: boolean }) => {
      if (asksForPrefix(flags)) return (await import('./prefix.js')).runStats(paths, flags);
      let gap = '';
      for await (const trace of openTraces(paths, flags)) {
        const explanation = flags.explain ? await trace.explain?.() : undefined;
        if (flags.explain && !explanation)
          notice(`${trace.name} is not read from a file, so there is nothing to explain`);
        // It comes first, since it is most wanted when a later row stops the reading.
        if (!flags.json) await print(gap + (explanation ? explanationText(explanation) : ''));
        const stats = await statsOf(trace);
        await (flags.json ? printJson({ ...stats, explanation }) : print(statsText(stats)));
        gap = '\n';
      }
    },
  );
}

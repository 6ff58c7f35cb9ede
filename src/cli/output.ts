import { once } from 'node:events';
import type { Progress } from '../learn/labels/data-set.js';
import type { Chart } from '../report/chart.js';
import type { Section } from '../report/html.js';
import { printable } from '../report/table.js';
import { redacted } from './secrets.js';
import { clearStatus } from './status-line.js';

/** Writes a result, and waits while the reader is behind. */
export async function print(output: string | Uint8Array): Promise<void> {
  if (process.stdout.isTTY) clearStatus();
  if (!process.stdout.write(output)) await once(process.stdout, 'drain');
}

export function printJson(value: unknown): Promise<void> {
  return print(`${JSON.stringify(value)}\n`);
}

export function log(message: string): void {
  clearStatus();
  process.stderr.write(`lpca: ${printable(redacted(message))}\n`);
}

const noticed = new Set<string>();

/** Logs a remark, unless it has been made already. */
export function notice(message: string): void {
  if (!noticed.has(message)) log(message);
  noticed.add(message);
}

/** A bar on a terminal, and elsewhere a line for each stage. */
export async function progressBar(): Promise<Progress> {
  if (!process.stderr.isTTY) return (stage) => notice(`${stage}…`);
  const { SingleBar } = await import('cli-progress');
  let bar: InstanceType<typeof SingleBar> | undefined;
  let current = '';
  return (stage, done, total) => {
    if (stage !== current) {
      clearStatus();
      bar?.stop();
      const format = `${stage.padEnd(16)} {bar} {value}/{total}`;
      bar = new SingleBar({
        format,
        stream: process.stderr,
        linewrap: true,
        barCompleteChar: '█',
        barIncompleteChar: '░',
      });
      bar.start(total, done);
      current = stage;
    }
    bar?.update(done);
    if (done < total) return;
    bar?.stop();
    bar = undefined;
  };
}

export interface PictureFlags {
  plot?: string;
  report?: string;
}

export async function savePictures(
  flags: PictureFlags,
  title: string,
  charts: () => Chart[],
  sections: () => Section[],
): Promise<void> {
  if (!flags.plot && !flags.report) return;
  const { writeAtomically } = await import('../base/atomic-write.js');
  if (flags.plot) await writeAtomically(flags.plot, (await import('../report/svg.js')).svgOf(charts()));
  if (flags.report) await writeAtomically(flags.report, (await import('../report/html.js')).htmlOf(title, sections()));
}

/** Aborts on the first SIGINT or SIGTERM, so that a command can finish cleanly. A second one ends the process. */
export function stopSignal(): AbortSignal {
  const stop = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM'] as const) {
    process.on(signal, () => (stop.signal.aborted ? process.exit(signal === 'SIGINT' ? 130 : 143) : stop.abort()));
  }
  return stop.signal;
}

/** Makes a signal go through `process.exit`, which removes half-written files. */
export function exitOnSignal(): void {
  process.once('SIGINT', () => process.exit(130)).once('SIGTERM', () => process.exit(143));
}

import { once } from 'node:events';
import { fstatSync, writeSync } from 'node:fs';
import { codeOf } from '../base/errors.js';
import type { Progress } from '../learn/labels/data-set.js';
import type { Chart } from '../report/chart.js';
import type { Section } from '../report/html.js';
import { printable } from '../report/table.js';
import { redacted } from './secrets.js';
import { clearStatus } from './status-line.js';

/** Bad usage or input, or output that could not be written. */
export const FAILURE_EXIT = 2;

let stop: AbortController | undefined;
/** Once stdout has failed: the code to exit with. */
export let outputExit: number | undefined;

/** Node takes a write to a file that was cut short, by a full disk or a size limit, for a whole one. This goes on. */
function writeWhole(chunk: Buffer, _: unknown, done: (error?: Error) => void): void {
  let failure: Error | undefined;
  try {
    for (let at = 0; at < chunk.length; ) at += writeSync(process.stdout.fd, chunk, at);
  } catch (error) {
    failure = error as Error;
  }
  done(failure);
}

/** Ends the command when stdout fails: at once, or if it listens for a signal to stop, by that. */
export function watchOutput(): void {
  if (fstatSync(process.stdout.fd).isFile()) process.stdout._write = writeWhole;
  process.stderr.on('error', () => undefined);
  process.stdout.on('error', (error) => {
    if (outputExit !== undefined) return;
    // A reader that has had enough, such as `head`, is no failure.
    outputExit = codeOf(error) === 'EPIPE' ? 0 : FAILURE_EXIT;
    if (outputExit !== 0) log(`cannot write the output: ${error.message}`);
    if (stop) stop.abort();
    else process.exit(outputExit);
  });
}

/** Writes a result, and waits while the reader is behind. */
export async function print(output: string | Uint8Array): Promise<void> {
  if (outputExit !== undefined) return;
  if (process.stdout.isTTY) clearStatus();
  if (!process.stdout.write(output)) await once(process.stdout, 'drain').catch(() => undefined);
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

/**
 * Aborts on the first signal, or when stdout fails, so that a command can finish cleanly. A second signal ends the
 * process, but for SIGHUP, of which a closing terminal sends two.
 */
export function stopSignal(): AbortSignal {
  const own = new AbortController();
  stop = own;
  let isSignalled = false;
  for (const [signal, code] of Object.entries({ SIGINT: 130, SIGQUIT: 131, SIGTERM: 143, SIGHUP: undefined })) {
    process.on(signal, () => {
      if (isSignalled && code) process.exit(code);
      isSignalled = true;
      own.abort();
    });
  }
  return own.signal;
}

/** Makes a signal go through `process.exit`, which removes half-written files. */
export function exitOnSignal(): void {
  process.once('SIGINT', () => process.exit(130)).once('SIGTERM', () => process.exit(143));
}

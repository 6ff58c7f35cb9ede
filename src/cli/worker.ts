import { once } from 'node:events';
import type { Command } from 'commander';
import { checkRange } from '../base/errors.js';
import { threadCount } from '../base/pool.js';
import { startWorker } from '../learn/labels/queue.js';
import { number, threadsFlag } from './flags.js';
import { log, stopSignal } from './output.js';

export function define(command: Command): void {
  command
    .requiredOption('--queue <redis://…>', 'the queue that lpca label or lpca train was given')
    .option('--lease <seconds>', 'how long a silent worker keeps a job before another takes it', number, 30)
    .addOption(threadsFlag());
  command.action(async (flags: { queue: string; lease: number; threads?: number }) => {
    const stopped = once(stopSignal(), 'abort');
    const leaseSeconds = checkRange('--lease', flags.lease, 0.5, 86_400);
    const stop = await startWorker(flags.queue, { threads: threadCount(flags.threads), leaseSeconds, onEvent: log });
    await stopped;
    await stop();
  });
}

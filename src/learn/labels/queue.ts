import { Queue, QueueEvents, UnrecoverableError, Worker } from 'bullmq';
import { InputError, messageOf, type Notify } from '../../base/errors.js';
import { startPool } from '../../base/pool.js';
import { connectRedis, parseRedisAddress, redisFault } from '../../base/redis.js';
import { type LabelJob, shardPath } from './job.js';
import { readShard, SHARD_VERSION } from './shard.js';

/** The version is in the name, so that a worker never takes a job that it would label differently. */
const QUEUE_NAME = `lpca-labels-${SHARD_VERSION}`;
const KEPT_SECONDS = 3600;
const ATTEMPTS = 3;
/** How long to wait for a first result before suggesting that no worker is running. */
const PATIENCE_MS = 15_000;

/** Hands the jobs to `lpca worker` processes, and waits until all are done. */
export async function runOnQueue(
  url: string,
  jobs: readonly LabelJob[],
  onDone: () => void,
  onNotice?: Notify,
): Promise<void> {
  const address = parseRedisAddress(url);
  const connection = await connectRedis(address, { maxRetriesPerRequest: null });
  const queue = new Queue<LabelJob>(QUEUE_NAME, { connection });
  const events = new QueueEvents(QUEUE_NAME, { connection });
  // The client reconnects by itself, and the wait goes on.
  queue.on('error', () => undefined).setMaxListeners(0);
  events.on('error', () => undefined).setMaxListeners(0);
  const hint = setTimeout(
    () => onNotice?.(`waiting for workers: start lpca worker --queue redis://${address.name}`),
    PATIENCE_MS,
  );
  try {
    await events.waitUntilReady();
    const opts = { attempts: ATTEMPTS, removeOnComplete: { age: KEPT_SECONDS }, removeOnFail: { age: KEPT_SECONDS } };
    const queued = await queue.addBulk(jobs.map((data) => ({ name: data.kind, data, opts })));
    await Promise.all(
      queued.map(async (job) => {
        await job.waitUntilFinished(events).catch((error: unknown) => {
          throw new InputError(
            `a worker failed: ${messageOf(error)}; workers need the traces and --labels at the same paths`,
          );
        });
        clearTimeout(hint);
        onDone();
      }),
    );
  } finally {
    clearTimeout(hint);
    await Promise.all([queue.close(), events.close()]);
    connection.disconnect();
  }
}

export interface WorkerSettings {
  readonly threads: number;
  /** A job whose worker has been silent this long goes to another. */
  readonly leaseSeconds: number;
  readonly onEvent: Notify;
}

/** Starts taking jobs. The function that it returns lets those in hand finish, and then stops. */
export async function startWorker(
  url: string,
  { threads, leaseSeconds, onEvent }: WorkerSettings,
): Promise<() => Promise<void>> {
  const address = parseRedisAddress(url);
  const connection = await connectRedis(address, { maxRetriesPerRequest: null });
  // Replay runs on other threads, which leaves this one free to renew the leases.
  const pool = await startPool<LabelJob, string>('dist/learn/labels/worker.js', threads);
  async function label({ data }: { data: LabelJob }): Promise<void> {
    if (!/^[\da-f]+$/.test(data.key)) throw new UnrecoverableError('the job is malformed');
    // An interrupted run leaves its jobs in the queue, and the next one adds them again.
    if (await readShard(shardPath(data.folder, data.key)).catch(() => undefined)) return;
    onEvent(`labelling ${data.key}`);
    await pool.run(data);
    onEvent(`finished ${data.key}`);
  }
  const lease = Math.ceil(1000 * leaseSeconds);
  const settings = {
    connection,
    concurrency: threads,
    lockDuration: lease,
    stalledInterval: lease,
    maxStalledCount: 10,
  };
  const worker = new Worker<LabelJob>(QUEUE_NAME, label, settings);
  worker.on('failed', (job, error) => onEvent(`failed ${job?.data.key}: ${error.message}`));
  worker.on('error', (error) => onEvent(`${address.name}: ${redisFault(error)}; trying again`));
  await worker.waitUntilReady();
  onEvent(`waiting for jobs from ${address.name}`);
  return async () => {
    await worker.close();
    await pool.close();
    connection.disconnect();
  };
}

import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Queue, UnrecoverableError, Worker } from 'bullmq';
import { InputError, messageOf, type Notify } from '../../base/errors.js';
import { startPool } from '../../base/pool.js';
import { connectRedis, isRefusal, parseRedisAddress, type RedisAddress, redisFault } from '../../base/redis.js';
import { type LabelJob, shardPath } from './job.js';
import { readShard, SHARD_VERSION } from './shard.js';

/** The version is in the name, so that a worker never takes a job that it would label differently. */
const QUEUE_NAME = `lpca-labels-${SHARD_VERSION}`;
const KEPT_SECONDS = 3600;
const ATTEMPTS = 3;
/** How long to wait for a first result before suggesting that no worker is running. */
const PATIENCE_MS = 15_000;

const POLL_MS = 200;
/** Redis may be away this long, as for a restart. */
const MOST_AWAY_MS = 60_000;

const REMEDIES: Record<string, string> = {
  OOM: 'it is out of memory; raise its maxmemory',
  READONLY: 'it is a replica; give its primary',
  CROSSSLOT: 'it is part of a cluster; the queue needs a single instance',
  NOPERM: "the user may not run the queue's commands",
};

/** Undefined if Redis did not refuse, but was out of reach. A script's refusal comes inside another message. */
function refusalOf({ name }: RedisAddress, error: unknown): InputError | undefined {
  if (!isRefusal(error) || /^LOADING/.test(messageOf(error))) return undefined;
  const code = /\b(OOM|READONLY|CROSSSLOT|NOPERM)\b/.exec(messageOf(error))?.[1] ?? redisFault(error);
  return new InputError(`${name} cannot hold the queue (${code})${code in REMEDIES ? `: ${REMEDIES[code]}` : ''}`);
}

/** Queues those of the jobs that Redis does not have, as after a restart. Returns those that are done. */
async function tend(queue: Queue<LabelJob>, pending: ReadonlyMap<string, LabelJob>): Promise<string[]> {
  const states = await Promise.all([...pending.keys()].map(async (id) => ({ id, state: await queue.getJobState(id) })));
  const idsIn = (wanted: string): string[] => states.filter(({ state }) => state === wanted).map(({ id }) => id);
  for (const id of idsIn('failed')) {
    const cause = (await queue.getJob(id))?.failedReason;
    throw new InputError(`a worker failed: ${cause}; workers need the traces and --labels at the same paths`);
  }
  const opts = { attempts: ATTEMPTS, removeOnComplete: { age: KEPT_SECONDS }, removeOnFail: { age: KEPT_SECONDS } };
  const unknown = new Set(idsIn('unknown'));
  const lost = [...pending].filter(([id]) => unknown.has(id));
  await Promise.all(lost.map(([jobId, data]) => queue.add(data.kind, data, { ...opts, jobId })));
  return idsIn('completed');
}

/** Hands the jobs to `lpca worker` processes, and waits until all are done. */
export async function runOnQueue(
  url: string,
  jobs: readonly LabelJob[],
  onDone: () => void,
  onNotice?: Notify,
): Promise<void> {
  const address = parseRedisAddress(url);
  const connection = await connectRedis(address, {
    enableOfflineQueue: false,
    maxRetriesPerRequest: 0,
    commandTimeout: 10_000,
  });
  const queue = new Queue<LabelJob>(QUEUE_NAME, { connection, skipMetasUpdate: true, skipVersionCheck: true });
  queue.on('error', () => undefined);
  const hint = setTimeout(
    () => onNotice?.(`waiting for workers: start lpca worker --queue ${address.url}`),
    PATIENCE_MS,
  );
  const run = randomUUID();
  const pending = new Map(jobs.map((job, i) => [`${run}-${i}`, job]));
  try {
    for (let answered = Date.now(); pending.size > 0; await sleep(POLL_MS + pending.size)) {
      try {
        for (const id of await tend(queue, pending)) {
          pending.delete(id);
          clearTimeout(hint);
          onDone();
        }
        answered = Date.now();
      } catch (error) {
        const fatal = error instanceof InputError ? error : refusalOf(address, error);
        if (fatal) throw fatal;
        if (Date.now() - answered > MOST_AWAY_MS)
          throw new InputError(`${address.name} has not answered for a minute; run this again to go on from here`);
      }
    }
  } finally {
    clearTimeout(hint);
    await queue.close().catch(() => undefined);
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
  worker.on('error', (error) =>
    onEvent(`${refusalOf(address, error)?.message ?? `${address.name}: ${redisFault(error)}`}; trying again`),
  );
  await worker.waitUntilReady();
  onEvent(`waiting for jobs from ${address.name}`);
  return async () => {
    await worker.close();
    await pool.close();
    connection.disconnect();
  };
}

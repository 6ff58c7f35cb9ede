import { on } from 'node:events';
import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { isMainThread, Worker } from 'node:worker_threads';
import { InputError } from '../base/errors.js';
import { memoryLimit } from '../base/memory.js';
import { packagePath } from '../base/package-path.js';
import { threadCount } from '../base/pool.js';
import { reportWork } from '../base/progress.js';
import { isCompressed } from './bytes/decompress.js';
import { READING_OPTIONS, type TraceOptions } from './options.js';
import { Requests } from './requests.js';

export interface ReadingTask {
  readonly path: string;
  readonly options: TraceOptions;
  readonly memoryLimit: number;
  /** Its one word is how many more batches may be sent. */
  readonly credit: Int32Array;
}

/** What the reading thread sends. */
export type ReadingNews =
  | {
      columns: Pick<Requests, 'length' | 'keys' | 'counts' | 'ops' | 'volumes' | 'times' | 'details'>;
      newVolumes: string[];
    }
  | { notice: string }
  | { work: Parameters<typeof reportWork> }
  | { inputError: string }
  | { skippedRows: number };

/** Below this, a file is read before a thread has started. */
const WORTH_A_THREAD = 1 << 22;
const BATCHES_AHEAD = 16;

/** Whether a file is large and compressed, and will be read to its end. */
export function suitsThread(path: string, { threads, to }: TraceOptions): boolean {
  if (!isMainThread || to !== undefined || threadCount(threads) === 1 || statSync(path).size < WORTH_A_THREAD)
    return false;
  const [head, file] = [Buffer.alloc(8), openSync(path, 'r')];
  readSync(file, head);
  closeSync(file);
  return isCompressed(head);
}

/** All the requests of a file, inflated and parsed by another thread. `volumes` and `badRows` are filled in. */
export async function* readOnThread(
  path: string,
  options: TraceOptions,
  volumes: string[],
  badRows: { skipped: number },
): AsyncGenerator<Requests> {
  const names = READING_OPTIONS.filter((name) => !['ops', 'volume', 'from', 'to'].includes(name));
  const credit = new Int32Array(new SharedArrayBuffer(4)).fill(BATCHES_AHEAD);
  const workerData: ReadingTask = {
    path,
    options: Object.fromEntries(names.map((name) => [name, options[name]])),
    memoryLimit: memoryLimit(),
    credit,
  };
  const worker = new Worker(packagePath('dist/trace/reading-worker.js'), { workerData, execArgv: [] });
  const requests = new Requests();
  try {
    for await (const [news] of on(worker, 'message') as AsyncIterable<[ReadingNews]>) {
      if ('inputError' in news) throw new InputError(news.inputError);
      if ('notice' in news) options.onNotice?.(news.notice);
      if ('work' in news) reportWork(...news.work);
      if ('skippedRows' in news) {
        badRows.skipped = news.skippedRows;
        return;
      }
      if (!('columns' in news)) continue;
      for (const name of news.newVolumes) volumes.push(name);
      Atomics.add(credit, 0, 1);
      Atomics.notify(credit, 0);
      yield Object.assign(requests, news.columns);
    }
  } finally {
    await worker.terminate();
  }
}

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
import { columnsIn, type Shape, SLOTS } from './shared-columns.js';

export interface ReadingTask {
  readonly path: string;
  readonly options: TraceOptions;
  readonly memoryLimit: number;
  /** Its one word is how many more batches may be sent. */
  readonly credit: Int32Array;
}

export type Names = Record<'volumes' | 'groups', string[]>;

/** What the reading thread sends. */
export type ReadingNews =
  | { slot: number; newBuffer?: SharedArrayBuffer; shape: Shape; newNames: Names }
  | { notice: string }
  | { work: Parameters<typeof reportWork> }
  | { inputError: string }
  | { skippedRows: number };

/** Below this, a file is read before a thread has started. */
const WORTH_A_THREAD = 1 << 22;

let spare: Worker | undefined;

/** Whether a file is large and compressed, and will be read to its end. */
export function suitsThread(path: string, { threads, to }: TraceOptions): boolean {
  if (!isMainThread || to !== undefined || threadCount(threads) === 1 || statSync(path).size < WORTH_A_THREAD)
    return false;
  const [head, file] = [Buffer.alloc(8), openSync(path, 'r')];
  readSync(file, head);
  closeSync(file);
  return isCompressed(head);
}

function startWorker(): Worker {
  return new Worker(packagePath('dist/trace/reading-worker.js'), { execArgv: [] });
}

/** Starts the thread that this file will need, so that it loads while a model does. A bad path is left for later. */
export function expectToRead(path: string, options: TraceOptions): void {
  try {
    if (spare || !statSync(path).isFile() || !suitsThread(path, options)) return;
  } catch {
    return;
  }
  const worker = startWorker().once('error', () => {
    if (spare === worker) spare = undefined;
  });
  worker.unref();
  spare = worker;
}

/** All the requests of a file, inflated and parsed by another thread. The names and `badRows` are filled in. */
export async function* readOnThread(
  path: string,
  options: TraceOptions,
  { volumes, groups }: Names,
  badRows: { skipped: number },
): AsyncGenerator<Requests> {
  const names = READING_OPTIONS.filter((name) => !['ops', 'volume', 'from', 'to'].includes(name));
  const credit = new Int32Array(new SharedArrayBuffer(4)).fill(SLOTS);
  const task: ReadingTask = {
    path,
    options: Object.fromEntries(names.map((name) => [name, options[name]])),
    memoryLimit: memoryLimit(),
    credit,
  };
  const worker = spare ?? startWorker();
  spare = undefined;
  worker.ref();
  worker.postMessage(task);
  const buffers: SharedArrayBuffer[] = [];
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
      if (!('slot' in news)) continue;
      for (const name of news.newNames.volumes) volumes.push(name);
      for (const name of news.newNames.groups) groups.push(name);
      buffers[news.slot] = news.newBuffer ?? buffers[news.slot];
      yield Object.assign(requests, columnsIn(buffers[news.slot], news.shape));
      Atomics.add(credit, 0, 1);
      Atomics.notify(credit, 0);
    }
  } finally {
    await worker.terminate();
  }
}

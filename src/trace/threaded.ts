import { on } from 'node:events';
import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { isMainThread, Worker } from 'node:worker_threads';
import { InputError } from '../base/errors.js';
import { memoryLimit } from '../base/memory.js';
import { packagePath } from '../base/package-path.js';
import { threadCount } from '../base/pool.js';
import { reportWork } from '../base/progress.js';
import { sum } from '../base/statistics.js';
import { isCompressed } from './bytes/decompress.js';
import type { Survey } from './merge/survey.js';
import { READING_OPTIONS, type TraceOptions } from './options.js';
import { Requests } from './requests.js';
import { columnsIn, type Shape, SLOTS } from './shared-columns.js';

export interface ReadingOptions extends TraceOptions {
  /** Set on the reading thread. It is the busier of the two, so missing sizes are left for the other to guess. */
  readonly leavesSizes?: boolean;
}

export interface ReadingTask {
  /** A file, or the files to merge. */
  readonly source: string | Survey;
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

/** The size of a file, if it is compressed; or else 0. */
function compressedBytes(path: string): number {
  const [head, file] = [Buffer.alloc(8), openSync(path, 'r')];
  readSync(file, head);
  closeSync(file);
  return isCompressed(head) ? statSync(path).size : 0;
}

/** Whether these files are compressed and large in all, and will be read to their ends. */
export function suitsThread(paths: string | readonly string[], { threads, to }: TraceOptions): boolean {
  if (!isMainThread || to !== undefined || threadCount(threads) === 1) return false;
  return sum([paths].flat().map(compressedBytes)) >= WORTH_A_THREAD;
}

function startWorker(): Worker {
  return new Worker(packagePath('dist/trace/reading-worker.js'), { execArgv: [] });
}

/** Starts the thread that these files will need, so that it loads while a model does. A bad path is left for later. */
export function expectToRead(paths: string | readonly string[], options: TraceOptions): void {
  try {
    if (spare || ![paths].flat().every((path) => statSync(path).isFile()) || !suitsThread(paths, options)) return;
  } catch {
    return;
  }
  const worker = startWorker().once('error', () => {
    if (spare === worker) spare = undefined;
  });
  worker.unref();
  spare = worker;
}

/** All the requests of a file or of merged files, inflated and parsed by another thread. The names and `badRows` are filled in. */
export async function* readOnThread(
  source: ReadingTask['source'],
  options: TraceOptions,
  { volumes, groups }: Names,
  badRows: { skipped: number },
): AsyncGenerator<Requests> {
  const names = READING_OPTIONS.filter((name) => !['ops', 'volume', 'from', 'to'].includes(name));
  const credit = new Int32Array(new SharedArrayBuffer(4)).fill(SLOTS);
  const task: ReadingTask = {
    source,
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

import { parentPort, workerData } from 'node:worker_threads';
import { InputError } from '../base/errors.js';
import { setMemoryLimit } from '../base/memory.js';
import { listenToWork } from '../base/progress.js';
import { openTrace } from './open.js';
import type { ReadingNews, ReadingTask } from './threaded.js';

const { path, options, memoryLimit, credit }: ReadingTask = workerData;
const send = (news: ReadingNews, buffers: ArrayBuffer[] = []): void => parentPort?.postMessage(news, buffers);

setMemoryLimit(memoryLimit);
listenToWork((...work) => send({ work }));
try {
  // What is said while the file is opened, the main thread has said already.
  let isOpen = false;
  const trace = await openTrace(path, { ...options, onNotice: (notice) => isOpen && send({ notice }) });
  isOpen = true;
  let volumesSent = 0;
  for await (const { length, keys, counts, ops, volumes, times, details } of trace.requests) {
    const arrays = {
      keys: keys.slice(0, 2 * length),
      counts: counts.slice(0, length),
      ops: ops.slice(0, length),
      volumes: volumes.slice(0, length),
      times: times.slice(0, length),
      details: details?.slice(0, 3 * length),
    };
    Atomics.wait(credit, 0, 0);
    Atomics.sub(credit, 0, 1);
    send(
      { columns: { length, ...arrays }, newVolumes: trace.volumes.slice(volumesSent) },
      Object.values(arrays).flatMap((array) => array?.buffer ?? []),
    );
    volumesSent = trace.volumes.length;
  }
  send({ skippedRows: trace.skippedRows() });
} catch (error) {
  if (!(error instanceof InputError)) throw error;
  send({ inputError: error.message });
}

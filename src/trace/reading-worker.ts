import { once } from 'node:events';
import { type MessagePort, parentPort } from 'node:worker_threads';
import { InputError } from '../base/errors.js';
import { setMemoryLimit } from '../base/memory.js';
import { listenToWork } from '../base/progress.js';
import { openTrace } from './open.js';
import { bytesFor, columnsIn, copyColumns, SLOTS, shapeOf } from './shared-columns.js';
import type { ReadingNews, ReadingOptions, ReadingTask } from './threaded.js';

const port = parentPort as MessagePort;
const [{ source, options, memoryLimit, credit }] = (await once(port, 'message')) as [ReadingTask];
const send = (news: ReadingNews): void => port.postMessage(news);

setMemoryLimit(memoryLimit);
listenToWork((...work) => send({ work }));
try {
  // What is said while the file is opened, the main thread has said already.
  let isOpen = false;
  const own: ReadingOptions = { ...options, leavesSizes: true, onNotice: (notice) => isOpen && send({ notice }) };
  const trace =
    typeof source === 'string'
      ? await openTrace(source, own)
      : (await import('./merge/open.js')).mergedTrace(source, own);
  isOpen = true;
  let volumesSent = 0;
  // Both threads start with the group that stands for none.
  let groupsSent = 1;
  let slot = 0;
  const buffers: SharedArrayBuffer[] = [];
  for await (const requests of trace.requests) {
    const shape = shapeOf(requests);
    // A call to wake may come late, after the credit that it was for has been spent.
    while (Atomics.load(credit, 0) === 0) Atomics.wait(credit, 0, 0);
    Atomics.sub(credit, 0, 1);
    const bytes = bytesFor(shape);
    const newBuffer = bytes <= buffers[slot]?.byteLength ? undefined : new SharedArrayBuffer(Math.ceil(1.25 * bytes));
    buffers[slot] = newBuffer ?? buffers[slot];
    copyColumns(requests, columnsIn(buffers[slot], shape));
    const newNames = { volumes: trace.volumes.slice(volumesSent), groups: trace.groups?.slice(groupsSent) ?? [] };
    send({ slot, newBuffer, shape, newNames });
    slot = (slot + 1) % SLOTS;
    volumesSent += newNames.volumes.length;
    groupsSent += newNames.groups.length;
  }
  send({ skippedRows: trace.skippedRows() });
} catch (error) {
  if (!(error instanceof InputError)) throw error;
  send({ inputError: error.message });
}

import type { AccessBatch } from './batch.js';
import { ObjectSplitter } from './objects/object-splitter.js';
import type { Requests } from './requests.js';
import { BlockSplitter } from './splitter.js';
import { requireTimes, type Trace } from './trace.js';
import type { Span } from './units.js';

/** The accesses of a trace. Without `window` it is one window. Each batch is overwritten by the next. */
export async function* accessesOf(trace: Trace, window?: Span): AsyncGenerator<AccessBatch> {
  if (window?.unit === 'seconds') requireTimes(trace, 'a length in time');
  const splitter = trace.objects
    ? new ObjectSplitter(window, trace.objects, trace.hasSizes ?? false)
    : new BlockSplitter(window);
  const { batch } = splitter;
  for await (const requests of trace.requests) {
    for (splitter.request = 0; splitter.request < requests.length; ) {
      splitter.fill(requests);
      if (batch.length > 0 || batch.endsWindow) yield batch;
    }
  }
  batch.clear();
  splitter.close();
  splitter.finish();
  if (batch.endsWindow) yield batch;
}

/** The same trace, with `look` shown each batch of requests on its way. */
export function watched(trace: Trace, look: (requests: Requests) => void): Trace {
  async function* requests(): AsyncGenerator<Requests> {
    for await (const batch of trace.requests) {
      look(batch);
      yield batch;
    }
  }
  return { ...trace, requests: requests() };
}

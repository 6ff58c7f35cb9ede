import { readSync } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { Readable, type Writable } from 'node:stream';
import { fileError } from '../../base/errors.js';
import { reportWork } from '../../base/progress.js';

/** A stream of bytes in non-empty pieces. */
export type Chunks = AsyncGenerator<Buffer, void, undefined>;

/** With smaller chunks, V8 spends a twentieth of the time of a web log on optimising the stages that pass them on. */
const CHUNK_BYTES = 1 << 20;

/** Whole chunks of files, unless one was kept as a head. */
const reusable = new WeakSet<Buffer>();
let spare: Buffer | undefined;

/** Says that nothing will look at this chunk again. A file is then read into it anew, which costs less than fresh pages. */
export function release(chunk: Buffer): void {
  if (reusable.delete(chunk)) spare = chunk;
}

/** Closes the file of a reading that was given up, as after a refusal. Node would do so too, but with a warning. */
const abandoned = new FinalizationRegistry<FileHandle>((file) => void file.close().catch(() => undefined));

export async function* fileChunks(path: string): Chunks {
  try {
    const file = await open(path);
    try {
      const stats = await file.stat();
      abandoned.register(stats, file);
      for (let [done, count] = [0, 1]; ; count++) {
        const buffer = spare ?? Buffer.allocUnsafe(CHUNK_BYTES);
        spare = undefined;
        // A read that is handed to another thread costs more than it hides. A few are, so that signals are still heard.
        const isQuick = stats.isFile() && count % 16 !== 0;
        const bytesRead = isQuick
          ? readSync(file.fd, buffer)
          : (await file.read(buffer, 0, CHUNK_BYTES, null)).bytesRead;
        done += bytesRead;
        reportWork(`reading ${path}`, done, bytesRead === 0 ? done : stats.size);
        if (bytesRead === 0) return;
        if (bytesRead === CHUNK_BYTES) reusable.add(buffer);
        yield bytesRead === CHUNK_BYTES ? buffer : buffer.subarray(0, bytesRead);
      }
    } finally {
      await file.close();
    }
  } catch (error) {
    throw fileError(path, error);
  }
}

export async function* streamChunks(stream: AsyncIterable<Uint8Array>): Chunks {
  for await (const chunk of stream) {
    if (chunk.length > 0) yield Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
  }
}

/** The same chunks, with their bytes reported as work. */
export async function* reported(name: string, chunks: Chunks, total = 0): Chunks {
  let done = 0;
  for await (const chunk of chunks) {
    done += chunk.length;
    reportWork(`reading ${name}`, done, total);
    yield chunk;
  }
  reportWork(`reading ${name}`, done, done);
}

/** How long a live source may be silent before what it has sent so far is taken as its head. */
const PAUSE_MS = 150;

/**
 * Reads until `enough` says so or the source ends, and returns those bytes with a stream that starts again from the
 * first. If the source pauses, `enoughForNow` may settle for less, so that a slow pipe is not held up.
 */
export async function peek(
  source: Chunks,
  enough: (head: Buffer) => boolean,
  enoughForNow?: (head: Buffer) => boolean,
): Promise<[head: Buffer, chunks: Chunks, complete: boolean]> {
  let head: Buffer = Buffer.alloc(0);
  let pending: Promise<IteratorResult<Buffer, void>> | undefined;
  let complete = false;
  while (!complete && !enough(head)) {
    const next = source.next();
    if (enoughForNow && (await pauses(next)) && enoughForNow(head)) {
      pending = next;
      break;
    }
    const { value } = await next;
    if (value) head = head.length > 0 ? Buffer.concat([head, value]) : value;
    else complete = true;
  }
  reusable.delete(head);
  async function* again(): Chunks {
    try {
      if (head.length > 0) yield head;
      const late = (await pending)?.value;
      pending = undefined;
      if (late) yield late;
      yield* source;
    } finally {
      // Closing waits for a read in flight, which on a silent pipe may never end.
      if (!pending) await source.return();
    }
  }
  return [head, again(), complete];
}

/** Whether `next` takes longer than this. */
export function pauses(next: Promise<unknown>, ms = PAUSE_MS): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, ms, true);
    const arrived = (): void => {
      clearTimeout(timer);
      resolve(false);
    };
    next.then(arrived, arrived);
  });
}

/** Thrown by a decoder whose input ends early. Any other failure of a decoder means damage. */
export class CutShort extends Error {}

/** What comes out of a stream that the chunks are piped into. */
export async function* piped(chunks: Chunks, through: Writable, output: Readable): Chunks {
  const input = Readable.from(chunks, { objectMode: false });
  input.on('error', (error) => output.destroy(error)).pipe(through);
  try {
    yield* streamChunks(output);
  } finally {
    input.destroy();
  }
}

/** Thrown by a decoder whose input is sound, but beyond it. */
export class Unsupported extends Error {}

/** Closes a stream. A generator that has not started ignores return(), and would leave its file open. */
export async function discard(chunks: Chunks): Promise<void> {
  await chunks.next();
  await chunks.return();
}

import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import { memoryLimit } from '../../base/memory.js';
import type { Chunks } from './chunks.js';
import { CutShort, piped, Unsupported } from './chunks.js';

/** The widest window that the built-in decoder takes, and how a frame's header says so. */
const WIDEST = 2 ** 27;
const WIDEST_DESCRIPTOR = (27 - 10) << 3;
const MAGIC = 0xfd2fb528;

/** Where there is a `fetch`, the decoder uses it to read its own code, and loading that takes longer than a million rows. */
function withoutFetch<T>(run: () => T): T {
  const property = Object.getOwnPropertyDescriptor(globalThis, 'fetch');
  const isHidden = property && Reflect.deleteProperty(globalThis, 'fetch');
  try {
    return run();
  } finally {
    if (isHidden) Object.defineProperty(globalThis, 'fetch', property);
  }
}

async function* decode(chunks: Chunks): Chunks {
  const { ZSTDDecoder } = await import('zstddec/stream');
  const decoder = new ZSTDDecoder();
  await withoutFetch(() => decoder.init());
  // The decoder pulls its input synchronously, at most one chunk a step, so one is always kept waiting.
  let waiting: Buffer | undefined;
  let patience = 0;
  function* supply(): Generator<Buffer> {
    while (waiting) {
      const chunk = waiting;
      waiting = undefined;
      patience = chunk.length + 2;
      yield chunk;
    }
  }
  const steps = decoder.decodeStreaming(supply());
  try {
    for (;;) {
      waiting ??= (await chunks.next()).value ?? undefined;
      let step: IteratorResult<Uint8Array>;
      try {
        step = steps.next();
      } catch {
        throw new CutShort();
      }
      if (step.done) return;
      if (step.value.length > 0) yield Buffer.from(step.value.buffer, step.value.byteOffset, step.value.length);
      // On damage it repeats an empty step for ever. Sound input uses up at least a byte with each empty step.
      else if (--patience < 0) throw new Error('no progress');
    }
  } finally {
    await chunks.return();
  }
}

/** Follows the frames of a stream (RFC 8878) without decoding them. */
class Frames {
  private held: Buffer = Buffer.alloc(0);

  constructor(private readonly chunks: Chunks) {}

  /** The next frame's window in bytes, 0 for a skippable frame, or undefined at the end. */
  async nextWindow(): Promise<number | undefined> {
    if (!(await this.has(1))) return undefined;
    const head = await this.need(5);
    if ((head.readUInt32LE() | 15) === 0x184d2a5f) return 0;
    if (head.readUInt32LE() !== MAGIC) throw new Error('no frame');
    const { length, sizeBytes, isOneSegment } = headerOf(head[4]);
    const header = await this.need(length);
    if (!isOneSegment) return 2 ** (10 + (header[5] >> 3)) * (1 + (header[5] & 7) / 8);
    return 256 + header.readUIntLE(length - sizeBytes, Math.min(6, sizeBytes));
  }

  /** The next frame. With `narrows`, its header asks for no more than the built-in decoder has, where it can. */
  async *frame(narrows: boolean): Chunks {
    if (this.held.readUInt32LE() !== MAGIC) {
      for (let left = (await this.take(8)).readUInt32LE(4); left > 0; left -= 1 << 16)
        await this.take(Math.min(left, 1 << 16));
      return;
    }
    const { length, isOneSegment, hasChecksum } = headerOf(this.held[4]);
    const header = Buffer.from(await this.take(length));
    if (narrows && isOneSegment) throw tooWide();
    if (narrows) header[5] = WIDEST_DESCRIPTOR;
    yield header;
    for (let isLast = false, most = 0; !isLast; most += 1 << 17) {
      // Until it has given as many bytes as the narrowed window, nothing can lie farther back than that.
      if (narrows && most >= WIDEST) throw tooWide();
      const block = (await this.need(3)).readUIntLE(0, 3);
      isLast = (block & 1) === 1;
      yield await this.take(3 + ((block & 6) === 2 ? 1 : block >> 3) + (isLast && hasChecksum ? 4 : 0));
    }
  }

  async *rest(): Chunks {
    yield this.held;
    yield* this.chunks;
  }

  private async has(bytes: number): Promise<boolean> {
    while (this.held.length < bytes) {
      const { value } = await this.chunks.next();
      if (!value) return false;
      this.held = this.held.length > 0 ? Buffer.concat([this.held, value]) : value;
    }
    return true;
  }

  private async need(bytes: number): Promise<Buffer> {
    if (await this.has(bytes)) return this.held.subarray(0, bytes);
    throw new CutShort();
  }

  private async take(bytes: number): Promise<Buffer> {
    const taken = await this.need(bytes);
    this.held = this.held.subarray(bytes);
    return taken;
  }
}

function headerOf(descriptor: number): {
  length: number;
  sizeBytes: number;
  isOneSegment: boolean;
  hasChecksum: boolean;
} {
  const isOneSegment = (descriptor & 0x20) !== 0;
  const sizeBytes = [Number(isOneSegment), 2, 4, 8][descriptor >> 6];
  const length = 5 + Number(!isOneSegment) + [0, 1, 2, 4][descriptor & 3] + sizeBytes;
  return { length, sizeBytes, isOneSegment, hasChecksum: (descriptor & 4) !== 0 };
}

function tooWide(): Unsupported {
  return new Unsupported(
    'it was made with zstd --long, and is too large to read without the zstd program and the memory for its window',
  );
}

async function startProgram(): Promise<ChildProcessWithoutNullStreams | undefined> {
  const program = spawn('zstd', ['-dcq', '--long=31']);
  program.stdin.on('error', () => undefined);
  return once(program, 'spawn').then(
    () => program,
    () => undefined,
  );
}

async function* decodeWith(program: ChildProcessWithoutNullStreams, chunks: Chunks): Chunks {
  let complaint = '';
  program.stderr.on('data', (text) => {
    complaint += text;
  });
  const closed = once(program, 'close');
  try {
    yield* piped(chunks, program.stdin, program.stdout);
    if ((await closed)[0] !== 0) throw /premature end/i.test(complaint) ? new CutShort() : new Error(complaint);
  } finally {
    program.kill();
  }
}

/**
 * `zstd --long` declares a window of up to 2 GiB. From the first such frame on, the zstd program decodes, if it is
 * installed. Otherwise a frame is still read if it is no longer than the built-in decoder's window.
 */
export async function* unzstd(chunks: Chunks): Chunks {
  const frames = new Frames(chunks);
  let program: ChildProcessWithoutNullStreams | undefined;
  async function* narrowFrames(): Chunks {
    for (let window = await frames.nextWindow(); window !== undefined; window = await frames.nextWindow()) {
      if (window > WIDEST && window <= memoryLimit()) program = await startProgram();
      if (program) return;
      yield* frames.frame(window > WIDEST);
    }
  }
  try {
    yield* decode(narrowFrames());
    if (program) yield* decodeWith(program, frames.rest());
  } finally {
    program?.kill();
    await chunks.return();
  }
}

import { memoryLimit } from '../../base/memory.js';
import type { Chunks } from './chunks.js';
import { CutShort, peek, piped, Unsupported } from './chunks.js';

const NATIVE_PACKAGE: string = 'lzma-native';

/** Whether the built-in decoder takes this stream: LZMA2 alone, a dictionary of up to 64 MiB, and no SHA-256. */
function isUsual(head: Buffer): boolean {
  const flags = head[13];
  if (head[12] === 0) return head[7] <= 4;
  let at = 14;
  // The block's header may give two sizes first, seven bits to a byte.
  for (const present of [0x40, 0x80]) if (flags & present) while (head[at++] & 0x80);
  return head[7] <= 4 && (flags & 3) === 0 && head[at + 2] <= 28;
}

async function* withLiblzma(stream: Chunks): Chunks {
  const library = await import(NATIVE_PACKAGE).catch(() => {
    throw new Unsupported(
      `this xz file needs the optional package ${NATIVE_PACKAGE}; install it, or pipe the file through xz -dc`,
    );
  });
  const decoder = library.default.createStream('streamDecoder', { synchronous: true, memlimit: memoryLimit() });
  try {
    yield* piped(stream, decoder, decoder);
  } catch (error) {
    const { name } = error as Error;
    if (name === 'LZMA_MEMLIMIT_ERROR')
      throw new Unsupported('its dictionary is above the memory limit; raise --max-memory');
    throw name === 'LZMA_BUF_ERROR' ? new CutShort() : error;
  }
}

const XZ_MAGIC = Buffer.from([0xfd, 0x37, 0x7a, 0x58, 0x5a, 0x00]);

/** The decoder stops after one stream, so files joined end to end are handed to it one at a time. */
export async function* unxz(chunks: Chunks): Chunks {
  const { XzReadableStream } = (await import('xz-decompress')).default;
  let held: Buffer = Buffer.alloc(0);
  let ended = false;
  async function* oneStream(): Chunks {
    let searchFrom = 1;
    for (;;) {
      const next = held.indexOf(XZ_MAGIC, searchFrom);
      const ready = next >= 0 ? next : ended ? held.length : held.length - XZ_MAGIC.length;
      if (ready > 0) {
        const part = held.subarray(0, ready);
        held = held.subarray(ready);
        searchFrom = 0;
        yield part;
      }
      if (next >= 0 || ended) return;
      const { value } = await chunks.next();
      if (value) held = Buffer.concat([held, value]);
      else ended = true;
    }
  }
  try {
    while (!ended || held.length > 0) {
      const [head, stream] = await peek(oneStream(), (bytes) => bytes.length >= 64);
      if (head.length >= 32 && !isUsual(head)) {
        yield* withLiblzma(stream);
        continue;
      }
      let starved = false;
      const pull = async (controller: ReadableStreamDefaultController): Promise<void> => {
        const { value } = await stream.next();
        starved = !value;
        if (value) controller.enqueue(value);
        else controller.close();
      };
      try {
        for await (const part of new XzReadableStream(new ReadableStream({ pull }, { highWaterMark: 0 }))) {
          if (part.length > 0) yield Buffer.from(part.buffer, part.byteOffset, part.length);
        }
      } catch (error) {
        throw starved ? new CutShort() : error;
      }
      for await (const padding of stream) if (padding.some((byte) => byte !== 0)) throw new Error('trailing bytes');
    }
  } finally {
    await chunks.return();
  }
}

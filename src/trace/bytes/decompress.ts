import { Readable } from 'node:stream';
import { codeOf, InputError } from '../../base/errors.js';
import { type Chunks, peek } from './chunks.js';

interface Codec {
  readonly name: string;
  marks(head: Buffer): boolean;
  inflate(chunks: Chunks): Chunks;
}

/** Thrown by a codec whose input ends early. Any other failure of a codec means damage. */
class CutShort extends Error {}

async function* gunzip(chunks: Chunks): Chunks {
  const { createGunzip } = await import('node:zlib');
  const input = Readable.from(chunks, { objectMode: false });
  const output = input.pipe(createGunzip({ chunkSize: 1 << 18 }));
  input.on('error', (error) => output.destroy(error));
  try {
    yield* output;
  } catch (error) {
    throw codeOf(error) === 'Z_BUF_ERROR' ? new CutShort() : error;
  } finally {
    input.destroy();
  }
}

async function* unzstd(chunks: Chunks): Chunks {
  const { ZSTDDecoder } = await import('zstddec/stream');
  const decoder = new ZSTDDecoder();
  await decoder.init();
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

const XZ_MAGIC = Buffer.from([0xfd, 0x37, 0x7a, 0x58, 0x5a, 0x00]);

/** The decoder stops after one stream, so files joined end to end are handed to it one at a time. */
async function* unxz(chunks: Chunks): Chunks {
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
      const stream = oneStream();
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

function startsWith(head: Buffer, hex: string): boolean {
  return head.toString('hex', 0, hex.length / 2) === hex;
}

const CODECS: readonly Codec[] = [
  { name: 'gzip', marks: (head) => startsWith(head, '1f8b08'), inflate: gunzip },
  // Parallel compressors open with a skippable frame.
  { name: 'zstd', marks: (head) => /^(28b52ffd|5.2a4d18)/.test(head.toString('hex', 0, 4)), inflate: unzstd },
  { name: 'xz', marks: (head) => startsWith(head, 'fd377a58'), inflate: unxz },
];

const UNSUPPORTED: readonly [name: string, marks: RegExp][] = [
  ['a zip archive or a spreadsheet', /^504b0304/],
  ['a bzip2 file', /^425a683.314159/],
  ['a 7-Zip archive', /^377abcaf/],
  ['an lz4 file', /^04224d18/],
  ['a tar archive', /^.{514}7573746172(00|2020)/],
];

/** Inflates the stream if its first bytes say it is compressed. Its name plays no part. */
export async function* decompressed(name: string, source: Chunks): Chunks {
  const [head, chunks] = await peek(source, (bytes) => bytes.length >= 6 || bytes.includes(10));
  const codec = CODECS.find((candidate) => candidate.marks(head));
  if (!codec) return yield* chunks;
  try {
    yield* codec.inflate(chunks);
  } catch (error) {
    if (error instanceof InputError) throw error;
    const cause = error instanceof CutShort ? 'cut short' : 'damaged';
    throw new InputError(`${name}: the ${codec.name} data is ${cause}; copy or download the file again`);
  }
}

export function refuseArchives(name: string, head: Buffer): void {
  const hex = head.toString('hex', 0, 264);
  const kind = UNSUPPORTED.find(([, marks]) => marks.test(hex))?.[0];
  if (kind) throw new InputError(`${name}: this is ${kind}; unpack it first (lpca reads plain, gzip, zstd and xz)`);
}

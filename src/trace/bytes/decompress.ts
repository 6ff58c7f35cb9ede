import { codeOf, InputError, messageOf } from '../../base/errors.js';
import { checkMemory } from '../../base/memory.js';
import { type Chunks, CutShort, peek, piped, Unsupported } from './chunks.js';
import { unxz } from './xz.js';
import { unzstd } from './zstd.js';

interface Codec {
  readonly name: string;
  marks(head: Buffer): boolean;
  inflate(chunks: Chunks): Chunks;
}

async function* gunzip(chunks: Chunks): Chunks {
  const { createGunzip } = await import('node:zlib');
  const stream = createGunzip({ chunkSize: 1 << 20 });
  try {
    yield* piped(chunks, stream, stream);
  } catch (error) {
    throw codeOf(error) === 'Z_BUF_ERROR' ? new CutShort() : error;
  }
}

async function* bunzip2(chunks: Chunks): Chunks {
  const decoder = (await import('unbzip2-stream')).default();
  const parts: Buffer[] = [];
  let fault: unknown;
  function* drain(): Generator<Buffer> {
    if (fault) throw fault;
    yield* parts.splice(0).filter((part) => part.length > 0);
  }
  // It decodes all that it can within a write, and a few bytes can stand for very many.
  function keep(part: Buffer): void {
    checkMemory(part.length);
    parts.push(part);
  }
  decoder.on('data', keep).on('error', (error: unknown) => {
    fault ??= error;
  });
  for await (const chunk of chunks) {
    decoder.write(chunk);
    yield* drain();
  }
  try {
    decoder.end();
    yield* drain();
  } catch (error) {
    throw error instanceof InputError || /CRC|checksum/i.test(messageOf(error)) ? error : new CutShort();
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
  { name: 'bzip2', marks: (head) => /^425a683.(314159|177245)/.test(head.toString('hex', 0, 7)), inflate: bunzip2 },
];

const UNSUPPORTED: readonly [name: string, marks: RegExp][] = [
  ['a 7-Zip archive', /^377abcaf/],
  ['an lz4 file', /^04224d18/],
  ['a Parquet file', /^5041523115/],
  ['a RAR archive', /^526172211a07/],
];

export function isCompressed(head: Buffer): boolean {
  return CODECS.some((codec) => codec.marks(head));
}

/** Inflates the stream if its first bytes say it is compressed. Its name plays no part. */
export async function* decompressed(name: string, source: Chunks): Chunks {
  const [head, chunks] = await peek(source, (bytes) => bytes.length >= 7 || bytes.includes(10));
  const codec = CODECS.find((candidate) => candidate.marks(head));
  if (!codec) return yield* chunks;
  try {
    yield* codec.inflate(chunks);
  } catch (error) {
    if (error instanceof Unsupported) throw new InputError(`${name}: ${error.message}`);
    if (error instanceof InputError) throw error;
    const cause = error instanceof CutShort ? 'cut short' : 'damaged';
    throw new InputError(`${name}: the ${codec.name} data is ${cause}; copy or download the file again`);
  }
}

export function refuseUnsupported(name: string, head: Buffer): void {
  const hex = head.toString('hex', 0, 264);
  const kind = UNSUPPORTED.find(([, marks]) => marks.test(hex))?.[0];
  if (kind)
    throw new InputError(
      `${name}: this is ${kind}; unpack or export it first (lpca reads plain files, gzip, zstd, xz, bzip2, zip and tar)`,
    );
}

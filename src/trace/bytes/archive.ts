import { once } from 'node:events';
import { Readable, type Writable } from 'node:stream';
import { promisify } from 'node:util';
import type { Entry, ZipFile } from 'yauzl';
import { InputError, messageOf, quote } from '../../base/errors.js';
import { checkMemory } from '../../base/memory.js';
import { sum } from '../../base/statistics.js';
import type { Chunks } from './chunks.js';
import { peek, reported, streamChunks } from './chunks.js';
import { decompressed } from './decompress.js';

/** A file in an archive. Its chunks can be read only until the next member is asked for. */
export interface Member {
  readonly path: string;
  readonly chunks: Chunks;
}

const TAR_BLOCK = 512;

/** Old tar files have no mark, but every header adds up to its checksum. */
function isTar(head: Buffer): boolean {
  const stated = head.toString('latin1', 148, 156);
  if (head.length < TAR_BLOCK || !/^ *[0-7]+\0/.test(stated)) return false;
  return Number.parseInt(stated, 8) === sum(head.subarray(0, TAR_BLOCK)) - sum(head.subarray(148, 156)) + 8 * 32;
}

function archiveFault(name: string, kind: string, error: unknown): unknown {
  if (error instanceof InputError) return error;
  const cause = /unexpected end|end of central/i.test(messageOf(error)) ? 'cut short' : 'damaged';
  return new InputError(`${name}: the ${kind} archive is ${cause}; copy or download the file again`);
}

async function* tarMembers(name: string, chunks: Chunks): AsyncGenerator<Member> {
  const extract = (await import('tar-stream')).default.extract({ allowUnknownFormat: true } as object);
  const input = Readable.from(chunks, { objectMode: false });
  let fault: unknown;
  extract.on('error', (error) => {
    fault ??= error;
  });
  input.on('error', (error) => extract.destroy(error)).pipe(extract as unknown as Writable);
  try {
    for await (const entry of extract) {
      const parts = entry[Symbol.asyncIterator]();
      let left = entry.header.size ?? 0;
      // A reader that stops early must not destroy the entry, which would end the archive.
      async function* content(): Chunks {
        try {
          for (let part = await parts.next(); !part.done; part = await parts.next()) {
            left -= (part.value as Buffer).length;
            yield part.value as Buffer;
          }
          if (left > 0) throw new Error('unexpected end');
        } catch (error) {
          throw archiveFault(name, 'tar', fault ?? error);
        }
      }
      const { type, name: path } = entry.header;
      if (type === 'file' || type === 'contiguous-file') yield { path, chunks: content() };
      else if (left > 0)
        throw new InputError(`${name}: ${quote(path)} is stored as a sparse or special file; unpack it first`);
      for await (const _ of content());
    }
  } catch (error) {
    throw archiveFault(name, 'tar', error);
  } finally {
    input.destroy();
  }
}

const STORED = 0;
const DEFLATED = 8;
/** bzip2, zstd and xz, whose data is the same as in a file of their own. */
const SELF_CONTAINED = [12, 93, 95];

async function* zipContent(name: string, zip: ZipFile, entry: Entry): Chunks {
  const { compressionMethod: method, fileName } = entry;
  const isKnown = method === STORED || method === DEFLATED;
  if (entry.isEncrypted() || !(isKnown || SELF_CONTAINED.includes(method))) {
    const cause = entry.isEncrypted() ? 'is encrypted' : `is compressed by zip's method ${method}`;
    throw new InputError(`${name}: ${quote(fileName)} ${cause}; unpack it first`);
  }
  const { crc32 } = await import('node:zlib');
  try {
    const open = promisify(zip.openReadStream.bind(zip)) as (entry: Entry, options: object) => Promise<Readable>;
    let checksum = 0;
    const stored = streamChunks(await open(entry, isKnown ? {} : { decodeFileData: false }));
    for await (const chunk of reported(
      fileName,
      isKnown ? stored : decompressed(name, stored),
      entry.uncompressedSize,
    )) {
      checksum = crc32(chunk, checksum);
      yield chunk;
    }
    if (checksum !== entry.crc32) throw new Error('checksum');
  } catch (error) {
    throw archiveFault(name, 'zip', error);
  }
}

/** A zip file's index is at its end, so one that is not a plain file is held in memory. */
async function* zipMembers(name: string, chunks: Chunks, path: string | undefined): AsyncGenerator<Member> {
  const yauzl = (await import('yauzl')).default;
  const parts: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of chunks) {
    if (path) break;
    parts.push(chunk);
    bytes += chunk.length;
    checkMemory(bytes);
  }
  let zip: ZipFile | undefined;
  try {
    const open = promisify(path ? yauzl.open : yauzl.fromBuffer) as (
      source: string | Buffer,
      options: object,
    ) => Promise<ZipFile>;
    zip = await open(path ?? Buffer.concat(parts), { autoClose: false, lazyEntries: true });
    const entries: Entry[] = [];
    const listed = once(zip, 'end');
    zip.on('entry', (entry: Entry) => entries.push(entry) && zip?.readEntry()).readEntry();
    await listed;
    if (entries.some(({ fileName }) => fileName === '[Content_Types].xml' || fileName === 'mimetype')) {
      throw new InputError(`${name}: this is a spreadsheet or a document; save it as CSV`);
    }
    for (const entry of entries.sort((a, b) => (a.fileName < b.fileName ? -1 : 1))) {
      const isLink = entry.externalFileAttributes >>> 28 === 10;
      if (!entry.fileName.endsWith('/') && !isLink)
        yield { path: entry.fileName, chunks: zipContent(name, zip, entry) };
    }
  } catch (error) {
    throw archiveFault(name, 'zip', error);
  } finally {
    zip?.close();
  }
}

/**
 * Inflates a stream, and returns its members if it is an archive, or else its bytes. `path` is given if the stream is
 * that of a plain file. Nothing is written to disk.
 */
export async function unpacked(
  name: string,
  source: Chunks,
  path: string | undefined,
  isLive: boolean,
): Promise<{ members: AsyncGenerator<Member> } | { chunks: Chunks }> {
  // A tar header starts with a name, and no line feed comes before the zero that ends it.
  const isPlain = (head: Buffer): boolean =>
    head.length >= TAR_BLOCK || head.subarray(0, 100).includes(10) || isZip(head);
  const [raw, again] = await peek(source, (head) => head.length >= 4 || head.includes(10));
  if (isZip(raw)) return { members: zipMembers(name, again, path) };
  const [head, chunks] = await peek(
    decompressed(name, again),
    isPlain,
    isLive ? (bytes) => bytes.length > 0 : undefined,
  );
  if (isZip(head)) return { members: zipMembers(name, chunks, undefined) };
  return isTar(head) ? { members: tarMembers(name, chunks) } : { chunks };
}

function isZip(head: Buffer): boolean {
  return /^504b(0304|0506|0708)/.test(head.toString('hex', 0, 4));
}

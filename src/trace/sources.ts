import { existsSync, fstatSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Notify } from '../base/errors.js';
import { InputError } from '../base/errors.js';
import { unpacked } from './bytes/archive.js';
import type { Chunks } from './bytes/chunks.js';
import { discard, fileChunks, reported, streamChunks } from './bytes/chunks.js';
import { CHATS, chatRows } from './prompts/chats.js';

/** The prefix of a path that names a built-in workload. */
export const BUILT_IN = 'builtin:';

/** Whether a path names the one built-in workload that comes as bytes, like a file. */
export const isGenerated = (path: string): boolean => path.toLowerCase() === BUILT_IN + CHATS.name;

/** The plain bytes of one trace. A `live` source may pause for as long as it likes. */
export interface ByteSource {
  readonly name: string;
  readonly chunks: Chunks;
  readonly isLive: boolean;
  /** Where it is the whole of a file that can be read again. */
  readonly file?: string;
}

/** What lies beside traces in a download. Any text reads as keys, so these must go by name. */
const COMPANIONS =
  /^(\.|(read_?me|licen[cs]e|copying|notice|disclaimer|changelog|hashes|digests|(md5|sha\d*|b2|check|ck)(sums?)?)([._-]|$)|thumbs\.db$)|\.(md5|sha\d*|\w*sums?|asc|sig|md|rst|pdf|html?|json|ya?ml|png|svg|sh|py)$/i;

export function isCompanion(name: string): boolean {
  return COMPANIONS.test(name) || name === '__MACOSX';
}

export function skippingText(path: string): string {
  return `skipping ${path}, which is not a trace by its name`;
}

/** Archives within archives, to this depth. One can be made to hold itself. */
const DEEPEST = 4;

/** The traces in a stream: itself, or its members. With `wanted`, only those at or below that name. */
export async function* sourcesIn(
  { name, chunks, isLive }: ByteSource,
  {
    path,
    wanted = name,
    onNotice,
    isAside = isCompanion,
    depth = 0,
  }: { path?: string; wanted?: string; onNotice?: Notify; isAside?: typeof isCompanion; depth?: number } = {},
): AsyncGenerator<ByteSource> {
  const content = await unpacked(name, chunks, path, isLive);
  if ('chunks' in content) {
    if (wanted.length <= name.length) yield { name, chunks: content.chunks, isLive, file: path };
    else await discard(content.chunks);
    return;
  }
  if (depth === DEEPEST) throw new InputError(`${name}: archives lie within each other past the limit of ${DEEPEST}`);
  for await (const member of content.members) {
    const parts = member.path.split('/').filter((part) => part !== '' && part !== '.');
    const full = [name, ...parts].join('/');
    const isNamed = `${wanted}/`.startsWith(`${full}/`);
    if (!isNamed && !full.startsWith(`${wanted}/`)) continue;
    if (!isNamed && parts.some(isAside)) onNotice?.(skippingText(full));
    else
      yield* sourcesIn(
        { name: full, chunks: member.chunks, isLive: false },
        { wanted, onNotice, isAside, depth: depth + 1 },
      );
  }
}

export const isFolder = (path: string): boolean => path !== '-' && existsSync(path) && statSync(path).isDirectory();

/** The file that a path leads to or into: `traces.zip/a.csv` is a member of `traces.zip`. */
export function fileBehind(path: string): string {
  for (let at = path; at !== dirname(at); at = dirname(at)) {
    if (existsSync(at)) return statSync(at).isDirectory() ? path : at;
  }
  return path;
}

/** Whether what a path holds is there to be read again: not a pipe, nor a device. */
export function isLasting(path: string): boolean {
  const file = path === '-' ? path : fileBehind(path);
  return path !== '-' && !/^\/(dev|proc)\//.test(file) && !(existsSync(file) && statSync(file).isFIFO());
}

/** The traces in a file or on standard input. Read each before asking for the next. */
export async function* sourcesAt(path: string, onNotice?: Notify, isAside = isCompanion): AsyncGenerator<ByteSource> {
  if (isGenerated(path)) return yield { name: path, chunks: chatRows(), isLive: false };
  const file = path === '-' ? path : fileBehind(path);
  const isFile = isLasting(path);
  const name = path === '-' ? 'standard input' : file;
  const chunks = path === '-' ? reported(name, streamChunks(process.stdin), fstatSync(0).size) : fileChunks(file);
  const wanted = file === path ? name : path.replace(/\/+$/, '');
  let isEmpty = true;
  for await (const source of sourcesIn(
    { name, chunks, isLive: !isFile },
    { path: isFile ? file : undefined, wanted, onNotice, isAside },
  )) {
    isEmpty = false;
    yield source;
  }
  if (isEmpty)
    throw new InputError(
      file === path ? `${name}: the archive holds no traces` : `${path}: ${file} has no such member`,
    );
}

import { posix } from 'node:path';
import { quote } from '../../base/errors.js';
import { BadRow, type Row, WHOLE_LINE } from '../bytes/row.js';
import { Op, type RequestSink } from '../requests.js';
import type { RowReader, TextFormat } from './format.js';

const PREFIX = /^(?:\[pid\s+(\d+)\]\s+|(\d+)\s+)?(?:(\d\d):(\d\d):(\d\d(?:\.\d+)?)\s+|(\d+\.\d+)\s+)?/;
const CALL = /^(\w+)\((.*)\)\s+= (-?\d+|0x[\da-f]+|\?)(?:<([^>]*)>)?/;
const DESCRIPTOR = /(?:^|, )(\d+|AT_FDCWD)<(\/[^>]*)>/;
const PATH = /^(?:(?:\d+|AT_FDCWD)(?:<([^>]*)>)?, )?"((?:[^"\\]|\\.)*)"/;
const UNFINISHED = / ?<(?:unfinished|detached) \.\.\.>$/;
const RESUMED = /^<\.\.\. \w+ resumed>/;
const REMARK = /^(\+\+\+|---|strace:|\[ Process)/;

const TRANSFER = /^(p?)(read|write)(?:64|v|v2)?$/;
const LOOKUP =
  /^(open(at2?)?|creat|[lf]?stat(64|x)?|newfstatat|f?access(at2?)?|readlink(at)?|execve|getdents(64)?|(unlink|mkdir|rename)(at2?)?|rmdir|f?truncate)$/;

/** An open file. Descriptors made by dup, and those that threads share, point at the same one. */
interface OpenFile {
  path: string;
  position: number;
}

/** These have no blocks to cache. */
function isVirtual(path: string): boolean {
  return /^\/(proc|sys|dev)(\/|$)/.test(path);
}

function secondsOf(prefix: RegExpExecArray): number | undefined {
  if (prefix[6]) return Number(prefix[6]);
  return prefix[3] ? Number(prefix[3]) * 3600 + Number(prefix[4]) * 60 + Number(prefix[5]) : undefined;
}

class StraceReader implements RowReader {
  readonly level = 'files';
  readonly hasOps = true;
  /** By "pid descriptor", and by descriptor alone for the threads and children that inherited it. */
  private readonly open = new Map<string, OpenFile>();
  private readonly unfinished = new Map<string, string>();
  private origin: number | undefined;
  private time = 0;
  private pid = '';

  constructor(readonly hasTimes: boolean) {}

  read(row: Row, sink: RequestSink): void {
    const line = row.line();
    const prefix = PREFIX.exec(line) as RegExpExecArray;
    this.pid = prefix[1] ?? prefix[2] ?? '';
    let text = line.slice(prefix[0].length);
    if (REMARK.test(text)) return;
    if (UNFINISHED.test(text)) {
      this.unfinished.set(this.pid, text.replace(UNFINISHED, ''));
      return;
    }
    if (RESUMED.test(text)) {
      const opening = this.unfinished.get(this.pid);
      if (!this.unfinished.delete(this.pid)) return;
      text = opening + text.replace(RESUMED, '');
    }
    const call = CALL.exec(text);
    if (!call) throw new BadRow(`${quote(line)} is not a system call as strace prints it`);
    this.advanceClock(secondsOf(prefix));
    const [, name, parameters, result, resultPath] = call;
    if (Number(result) >= 0) this.apply(name, parameters, Number(result), resultPath, sink);
  }

  private advanceClock(seconds: number | undefined): void {
    if (seconds === undefined) return;
    this.origin ??= seconds;
    // A time of day starts again at midnight.
    if (seconds - this.origin < this.time - 43_200) this.origin -= 86_400;
    this.time = seconds - this.origin;
  }

  private apply(name: string, parameters: string, result: number, opened: string | undefined, sink: RequestSink): void {
    const descriptor = DESCRIPTOR.exec(parameters);
    const file = descriptor?.index === 0 ? this.fileOf(descriptor[1], descriptor[2]) : undefined;
    const transfer = TRANSFER.exec(name);
    if (transfer) {
      if (/^\d+,/.test(parameters)) throw new BadRow('the descriptor has no path; record with strace -f -y', true);
      if (!file || isVirtual(file.path)) return;
      const stated = transfer[1]
        ? /, (\d+)$/.exec(name.endsWith('2') ? parameters.replace(/, [^,]*$/, '') : parameters)
        : null;
      const op = transfer[2] === 'read' ? Op.read : Op.write;
      sink.bytes(sink.volumes.named(file.path), op, this.time, stated ? Number(stated[1]) : file.position, result);
      if (!stated) file.position += result;
    } else if (name === 'lseek' && file) {
      file.position = result;
    } else if (name === 'close' && descriptor) {
      this.open.delete(`${this.pid} ${descriptor[1]}`);
    } else if (/^(dup[23]?|fcntl)$/.test(name) && file && opened) {
      this.remember(String(result), file);
    } else if (LOOKUP.test(name)) {
      const named = PATH.exec(parameters);
      const path = opened ?? (named?.[2] ? resolve(named[1], named[2]) : file?.path);
      if (opened) this.remember(String(result), { path: opened, position: 0 });
      if (path && !isVirtual(path)) sink.blocks(sink.volumes.named(path), Op.metadata, this.time, 0, 0);
    }
  }

  private fileOf(descriptor: string, path: string): OpenFile {
    for (const key of [`${this.pid} ${descriptor}`, descriptor]) {
      const file = this.open.get(key);
      if (file?.path === path) return file;
    }
    return this.remember(descriptor, { path, position: 0 });
  }

  private remember(descriptor: string, file: OpenFile): OpenFile {
    this.open.set(`${this.pid} ${descriptor}`, file).set(descriptor, file);
    return file;
  }
}

function resolve(folder: string | undefined, path: string): string {
  return folder && !path.startsWith('/') ? posix.join(folder, path) : posix.normalize(path);
}

export const strace: TextFormat = {
  kind: 'text',
  name: 'strace',
  description: 'file-level: the output of strace -f -y',
  separator: WHOLE_LINE,
  announces: (lines) => lines.slice(0, 20).some((line) => CALL.test(line.slice(0, 4096).replace(PREFIX, ''))),
  reader: ({ lines }) =>
    new StraceReader(lines.some((line) => secondsOf(PREFIX.exec(line) as RegExpExecArray) !== undefined)),
};

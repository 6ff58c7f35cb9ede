import { posix } from 'node:path';
import { unescaped } from '../../bytes/escapes.js';
import type { Row } from '../../bytes/row.js';
import { textOf, WHOLE_LINE } from '../../bytes/row.js';
import type { RequestSink } from '../../requests.js';
import { Op } from '../../requests.js';
import type { RowReader, TextFormat } from '../format.js';
import type { Call } from './lines.js';
import { hasTime, isCall, StraceLines } from './lines.js';

const DESCRIPTOR = /^(\d+)(?:<([^>]*)>(?:\(deleted\))?)?(?=[,\s>]|$)/;
const PATH = /^(?:(\d+|AT_FDCWD)(?:<([^>]*)>)?, )?"((?:[^"\\]|\\.)*)"/;
const TRANSFER = /^(p?)(read|write)(?:64|v|v2)?$/;
const OPEN = /^(open(at2?)?|creat)$/;
const LOOKUP =
  /^(open(at2?)?|creat|[lf]?stat(64|x)?|newfstatat|f?access(at2?)?|readlink(at)?|execve|getdents(64)?|(unlink|mkdir|rename)(at2?)?|rmdir|f?truncate)$/;
const FORK = /^(clone3?|v?fork)\b/;
/** These return a descriptor that is no file's, whatever had its number before. */
const OTHER_DESCRIPTOR =
  /^(socket|accept4?|e(poll_create|ventfd)\d?|\w+fd_create|inotify_init1?|signalfd4?|pidfd_open)$/;

/** An open file. Descriptors made by dup, and those that children inherit, point at the same one. */
interface OpenFile {
  readonly path: string;
  position: number;
}

/** What a process has open, by descriptor; its working folder is under AT_FDCWD. Threads share one. */
type Descriptors = Map<string, OpenFile>;

/** These have no blocks to cache: devices, and what -y shows of pipes and sockets. */
function isVirtual(path: string): boolean {
  return /^\/(proc|sys|dev)(\/|$)|^[\w-]+:(\[|$)|^anon_inode:/.test(path);
}

/** strace escapes the bytes of a path: some by default, and all with -xx. */
function pathOf(text: string): string {
  if (!text.includes('\\')) return text;
  const bytes = Buffer.from(unescaped(text), 'latin1');
  return textOf(bytes, 0, bytes.length);
}

class StraceReader implements RowReader {
  readonly level = 'files';
  readonly hasOps = true;
  private readonly processes = new Map<string, Descriptors>();
  /** The first process's, which has no pid in front of it until there is a second. */
  private readonly first: Descriptors = new Map();

  constructor(
    readonly hasTimes: boolean,
    private readonly lines: StraceLines,
  ) {}

  read(row: Row, sink: RequestSink): void {
    const call = this.lines.add(row.line(), sink.remarks);
    if (call && call.result >= 0) this.apply(call, this.descriptorsOf(call.pid), sink);
    else if (call) sink.remarks.passOver('calls that failed', true);
  }

  private apply(call: Call, open: Descriptors, sink: RequestSink): void {
    const { name, parameters, result } = call;
    const [, descriptor, shown] = DESCRIPTOR.exec(parameters) ?? [];
    if (shown !== undefined && open.get(descriptor)?.path !== pathOf(shown))
      open.set(descriptor, { path: pathOf(shown), position: 0 });
    const file = open.get(descriptor);
    if (TRANSFER.test(name)) {
      this.transfer(call, file, sink);
    } else if (LOOKUP.test(name) || name === 'chdir') {
      this.lookUp(call, file, open, sink);
    } else {
      sink.remarks.passOver('calls that move no data', true);
      if (name === 'lseek' && file) file.position = result;
      else if (name === 'fchdir' && file) open.set('AT_FDCWD', file);
      else if (name === 'close') open.delete(descriptor);
      else if (FORK.test(name) && result > 0 && !this.processes.has(String(result)))
        this.inherit(String(result), open, parameters);
      else if (file && (/^dup[23]?$/.test(name) || (name === 'fcntl' && parameters.includes('F_DUPFD'))))
        open.set(String(result), file);
      else if (OTHER_DESCRIPTOR.test(name) || /^dup[23]?$/.test(name)) open.delete(String(result));
    }
  }

  private transfer({ name, parameters, result }: Call, file: OpenFile | undefined, sink: RequestSink): void {
    if (!file || isVirtual(file.path)) {
      const unnamed = 'reads and writes of descriptors that were not seen to open; strace -f -y names them';
      sink.remarks.passOver(file ? 'reads and writes of devices, pipes and sockets' : unnamed, file !== undefined);
      return;
    }
    const [, positioned, verb] = TRANSFER.exec(name) as RegExpExecArray;
    const stated = positioned
      ? /, (\d+)\s*$/.exec(name.endsWith('2') ? parameters.replace(/, [^,]*$/, '') : parameters)
      : null;
    const offset = stated ? Number(stated[1]) : file.position;
    sink.bytes(sink.volumes.named(file.path), verb === 'read' ? Op.read : Op.write, this.lines.time, offset, result);
    if (!stated) file.position += result;
  }

  private lookUp(
    { name, parameters, result, resultPath }: Call,
    file: OpenFile | undefined,
    open: Descriptors,
    sink: RequestSink,
  ): void {
    const [, at = 'AT_FDCWD', shownFolder, named] = PATH.exec(parameters) ?? [];
    const folder = shownFolder === undefined ? open.get(at)?.path : pathOf(shownFolder);
    const given = named && pathOf(named);
    const resolved = given && (folder && !given.startsWith('/') ? posix.join(folder, given) : posix.normalize(given));
    const path = resultPath === undefined ? resolved || file?.path : pathOf(resultPath);
    if (!path) return;
    if (OPEN.test(name) || name === 'chdir')
      open.set(name === 'chdir' ? 'AT_FDCWD' : String(result), { path, position: 0 });
    if (!isVirtual(path) && name !== 'chdir') sink.blocks(sink.volumes.named(path), Op.metadata, this.lines.time, 0, 0);
  }

  /** A child may be heard from before the call that made it returns. */
  private descriptorsOf(pid: string): Descriptors {
    const known = pid === '' ? this.first : this.processes.get(pid);
    if (known) return known;
    const parent = [...this.lines.unfinished].findLast(([other, text]) => other !== pid && FORK.test(text));
    if (parent) return this.inherit(pid, this.processes.get(parent[0]) ?? this.first, parent[1]);
    this.processes.set(pid, this.first);
    return this.first;
  }

  private inherit(pid: string, parent: Descriptors, flags: string): Descriptors {
    const own = flags.includes('CLONE_FILES') ? parent : new Map(parent);
    this.processes.set(pid, own);
    return own;
  }
}

export const strace: TextFormat = {
  kind: 'text',
  name: 'strace',
  description: 'file-level: the output of strace, best with -f -y',
  separator: WHOLE_LINE,
  announces: (lines) => lines.some(isCall),
  reader: ({ lines }) =>
    new StraceReader(
      lines.some(hasTime),
      new StraceLines(lines.filter(isCall).every((line) => /^\d+(<.*?>)?\s/.test(line))),
    ),
};

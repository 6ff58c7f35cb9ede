// What log collectors put around a server's lines, and how to tell the server's other messages from its entries.

import { JsonCutter } from '../bytes/json-cutter.js';
import { LIMITS } from '../limits.js';

const LINE_FEED = 10;
const ISO_TIME = String.raw`\d{4}-\d\d-\d\dT[\d:.]+(?:Z|[+-]\d\d:?\d\d)?`;
const COLOUR = String.raw`(?:\x1b\[[\d;]*m)*`;

/** A line may have several, as when Compose adds a time to its name. */
const PREFIXES = [
  // Syslog: RFC 5424, then the traditional form with either kind of date, then a priority alone.
  String.raw`(?:\d+ )?<\d+>1 (?:\S+ ){5}(?:-|(?:\[[^\]]*\])+) `,
  String.raw`(?:<\d+>)?(?:[A-Z][a-z]{2} [ \d]\d [\d:.]{8,}|${ISO_TIME}) (?:[\w.:-]+ )?[\w./@-]+(?:\[\d+\]:?|:) +`,
  String.raw`<\d+>`,
  // A container runtime's file, or --timestamps; kubectl --prefix; Compose.
  `${ISO_TIME} (?:std(?:out|err) [FP] )?`,
  String.raw`\[pod/[^\]]+\] `,
  String.raw`${COLOUR}[a-z][\w.-]* +\| ?${COLOUR} ?`,
];
/** The file's name and line, which grep puts first. A date has such slashes, and a site such a colon before its port. */
const GREP = String.raw`(?!\d+/)[\w-]*[./][\w./-]*:(?:\d+:)?(?!\d+[^\d.:/-]|\s|//)`;
const PREFIX = new RegExp(`^(?:^${GREP}|${PREFIXES.join('|')})+`);
/** A container runtime splits a long line, and marks each piece but the last. */
const PIECE = / std(?:out|err) ([FP]) /;
const LONGEST_PREFIX = 400;

/** Where Docker, journald, Cloud Logging, Splunk and other shippers put the line. */
const ENVELOPE_FIELDS = ['log', 'message', 'MESSAGE', 'textPayload', '_raw', 'line', 'msg', 'content'];

/** White space, or the mark with which DOS ends a file. */
function isPadding(bytes: Buffer, at: number): boolean {
  return bytes[at] === 32 || (bytes[at] >= 9 && bytes[at] <= 13) || bytes[at] === 26;
}

/** Finds the server's own line within a line of the file. */
export class Unwrapper {
  bytes: Buffer = Buffer.alloc(0);
  start = 0;
  end = 0;
  private readonly envelope: JsonCutter | undefined;
  private pieces = Buffer.alloc(0);
  private endsLines = false;

  /** `field` is the one that holds the line, if the file's lines are JSON. */
  constructor(
    readonly hasPrefix = false,
    readonly field?: string,
  ) {
    this.envelope = field === undefined ? undefined : new JsonCutter([field]);
  }

  /** The wrappings that these lines may have. */
  static candidates(lines: readonly Buffer[]): Unwrapper[] {
    const names = JsonCutter.namesIn(lines);
    return [undefined, ...ENVELOPE_FIELDS.filter((name) => names.includes(name))].flatMap((field) => {
      const bare = new Unwrapper(false, field);
      const prefixed = bare.all(lines).filter((line) => PREFIX.test(line.toString('latin1', 0, LONGEST_PREFIX)));
      return prefixed.length > 0 ? [new Unwrapper(true, field), bare] : bare;
    });
  }

  get isWrapped(): boolean {
    return this.hasPrefix || this.field !== undefined;
  }

  /** Returns false if the envelope is damaged. A line that is only a piece is kept for the next, and left empty. */
  unwrap(bytes: Buffer, start: number, end: number): boolean {
    this.trim(bytes, start, end);
    if (this.envelope) {
      if (!this.envelope.cut(bytes, this.start, this.end)) return false;
      const { cells } = this.envelope;
      // Docker ends each line with its line feed, and a piece without.
      const isEnded = cells.bytes[cells.end(0) - 1] === LINE_FEED;
      this.endsLines ||= isEnded && this.field === 'log';
      this.join(cells.bytes, cells.start(0), cells.end(0), this.endsLines && !isEnded);
    }
    if (!this.hasPrefix) return true;
    const head = this.bytes.toString('latin1', this.start, Math.min(this.end, this.start + LONGEST_PREFIX));
    const prefix = PREFIX.exec(head)?.[0] ?? '';
    const piece = this.envelope ? null : PIECE.exec(prefix);
    if (piece?.[1] === 'P' || (piece && this.pieces.length > 0))
      this.join(
        bytes,
        this.start + piece.index + piece[0].length,
        bytes[end - 1] === LINE_FEED ? end - 1 : end,
        piece[1] === 'P',
      );
    else this.trim(this.bytes, this.start + prefix.length, this.end);
    return true;
  }

  all(lines: readonly Buffer[]): Buffer[] {
    const inner = lines.map((line) =>
      this.unwrap(line, 0, line.length) ? this.bytes.subarray(this.start, this.end) : line,
    );
    this.pieces = Buffer.alloc(0);
    return inner;
  }

  private join(bytes: Buffer, start: number, end: number, isPiece: boolean): void {
    if (!isPiece && this.pieces.length === 0) {
      this.trim(bytes, start, end);
      return;
    }
    const line = Buffer.concat([this.pieces, bytes.subarray(start, end)]);
    const isWhole = !isPiece || line.length > LIMITS.lineBytes;
    this.pieces = isWhole ? Buffer.alloc(0) : line;
    this.trim(line, 0, isWhole ? line.length : 0);
  }

  private trim(bytes: Buffer, from: number, to: number): void {
    let [start, end] = [bytes[from] === 0xef && bytes[from + 1] === 0xbb ? from + 3 : from, to];
    while (start < end && isPadding(bytes, start)) start++;
    while (start < end && isPadding(bytes, end - 1)) end--;
    this.bytes = bytes;
    this.start = start;
    this.end = end;
  }
}

const MESSAGES = [
  // The error logs of nginx and Squid; of Apache, Envoy and PHP; and lines that start with a level.
  /^\d{4}\/\d\d\/\d\d \d\d:\d\d:\d\d(\.\d+)?( \[[a-z]+\] |( kid\d+)?\| |\s+[A-Z]{4,5}\s)/,
  /^\[[^\]]+\] ?(\[[^\]]*\] ?)*(\[([\w-]*:)?(emerg|alert|crit|error|warn|warning|notice|info|debug)\]|[A-Z]+:)/,
  /^(\S+\s+){0,2}(\[|level=)?(trace|debug|info|notice|warn|warning|error|alert|fatal)(\]|:|\s)/i,
  /^time="[^"]+" level=|^[IWEF]\d{4} \d\d:\d\d:\d\d/,
  // Scripts and programs that sign their lines, and tools that show logs.
  /^(\/[\w./-]+|[\w.-]+\.(sh|envsh)|nginx|AH\d{5}): /,
  /^(Attaching to |Defaulted container |-- (Logs|Journal|Boot|No entries)|==> .* <==$|.* exited with code \d+$)/,
  /^(Proxy|Server|Backup Server|backend|Stopping|Pausing|Health check|Connect from) \S+ /,
  /^\S+ \S+ \S+ \S+ newsyslog\[|logfile turned over/,
];

/** Whether a line is plainly one of a server's other messages. */
export function isMessage(text: string): boolean {
  return MESSAGES.some((pattern) => pattern.test(text));
}

/** Whether a line has some of an entry's marks. If it cannot be read, it is then damage. */
export function resemblesEntry(text: string): boolean {
  return /^(\{|\d+(\.\d+){3}\b|\d{10}\b|\d{4}-\d\d-\d\d\s+\d)|\[\d\d\/\w{3}\/\d|"(GET|HEAD|POST) |HTTP\/\d|\0/.test(
    text,
  );
}

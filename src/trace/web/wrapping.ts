// What log collectors put around a server's lines, and how to tell the server's other messages from its entries.

import { JsonCutter } from '../bytes/json-cutter.js';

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
const PREFIX = new RegExp(`^(?:${PREFIXES.join('|')})+`);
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

  /** Returns false if the envelope is damaged. */
  unwrap(bytes: Buffer, start: number, end: number): boolean {
    this.trim(bytes, start, end);
    if (this.envelope) {
      if (!this.envelope.cut(bytes, this.start, this.end)) return false;
      const { cells } = this.envelope;
      this.trim(cells.bytes, cells.start(0), cells.end(0));
    }
    if (this.hasPrefix) {
      const head = this.bytes.toString('latin1', this.start, Math.min(this.end, this.start + LONGEST_PREFIX));
      this.trim(this.bytes, this.start + (PREFIX.exec(head)?.[0].length ?? 0), this.end);
    }
    return true;
  }

  all(lines: readonly Buffer[]): Buffer[] {
    return lines.map((line) => (this.unwrap(line, 0, line.length) ? this.bytes.subarray(this.start, this.end) : line));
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

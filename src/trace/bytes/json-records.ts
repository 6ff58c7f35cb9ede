// Turns JSON whose records hold their requests in a list, such as an HTTP Archive, into a request on each line.

import { InputError } from '../../base/errors.js';
import { grown } from '../../base/memory.js';
import type { Chunks } from './chunks.js';

const [LINE_FEED, QUOTE, COMMA, BACKSLASH] = [10, 34, 44, 92];
const [OPEN_LIST, CLOSE_LIST, OPEN, CLOSE] = [91, 93, 123, 125];
/** Strings are cut here. Longer ones are bodies, which an archive may hold whole. */
const LONGEST_STRING = 1 << 14;
/** What a record says of all its requests. Each gets these, and the record's number, under the name `record`. */
const SHARED_FIELDS = /"(block_size|hash_id_scope|host)":("[^"\\]*"|\d+)/g;

interface Container {
  readonly isList: boolean;
  /** Where it starts in the text that is held. */
  readonly start: number;
  /** For a list of requests: what to end each with. */
  readonly ending?: string;
  holdsRequests: boolean;
}

export class RecordSplitter {
  /** The open containers' text so far, without white space and without the requests that are out. */
  private text = new Uint8Array(1 << 12);
  private length = 0;
  private readonly open: Container[] = [];
  private readonly opening: Buffer;
  private records = 0;
  private line = 1;
  /** Where the open string's text starts, or -1; and whether the next byte is escaped. */
  private stringStart = -1;
  private isEscaped = false;
  private isCut = false;

  /** `list` is the name of the lists of requests. One that is the whole file needs none. */
  constructor(
    private readonly name: string,
    list: string,
  ) {
    this.opening = Buffer.from(`"${list}":`);
  }

  /** The lines of the requests that end in this chunk. */
  take(chunk: Buffer): Buffer {
    const lines: Buffer[] = [];
    this.text = grown(this.text, this.length + chunk.length);
    const { text } = this;
    for (const byte of chunk) {
      if (this.stringStart >= 0) {
        this.takeInString(byte);
      } else if (byte === LINE_FEED) {
        this.line++;
      } else if (byte === OPEN || byte === OPEN_LIST) {
        this.begin(byte);
      } else if (byte === CLOSE || byte === CLOSE_LIST) {
        this.finish(byte, lines);
      } else if (this.open.length === 0) {
        if (byte > 32 && byte < 128 && byte !== COMMA) throw this.damage();
      } else if (byte > 32 && !(byte === COMMA && this.open[this.open.length - 1].ending !== undefined)) {
        text[this.length++] = byte;
        if (byte === QUOTE) [this.stringStart, this.isCut] = [this.length, false];
      }
    }
    return Buffer.concat(lines);
  }

  async *lines(chunks: Chunks): Chunks {
    for await (const chunk of chunks) {
      const lines = this.take(chunk);
      if (lines.length > 0) yield lines;
    }
    if (this.open.length > 0) throw new InputError(`${this.name}:${this.line}: the JSON is cut short`);
  }

  private damage(): InputError {
    return new InputError(`${this.name}:${this.line}: the JSON is damaged`);
  }

  private takeInString(byte: number): void {
    if (byte === LINE_FEED) throw this.damage();
    const ends = byte === QUOTE && !this.isEscaped;
    // The cut comes before a backslash or a space, and so never within an escape.
    const isPast = this.length - this.stringStart - LONGEST_STRING;
    this.isCut ||=
      isPast > 0 && !this.isEscaped && !this.text.subarray(this.length - 6, this.length).includes(BACKSLASH);
    this.isCut ||= isPast > 0 && !this.isEscaped && byte === BACKSLASH;
    this.isEscaped = byte === BACKSLASH && !this.isEscaped;
    if (ends || !this.isCut) this.text[this.length++] = byte;
    if (ends) this.stringStart = -1;
  }

  private begin(byte: number): void {
    const { opening, length, open } = this;
    const parent = open.at(-1);
    const isNamed = length >= opening.length && opening.compare(this.text, length - opening.length, length) === 0;
    let ending: string | undefined;
    if (byte === OPEN_LIST && !parent) ending = '}\n';
    if (byte === OPEN_LIST && parent && isNamed) {
      const own = Buffer.from(this.text.subarray(0, length)).toString().match(SHARED_FIELDS) ?? [];
      ending = `,"record":{${[`"number":${++this.records}`, ...own].join()}}}\n`;
      for (const container of open) container.holdsRequests = true;
    }
    open.push({ isList: byte === OPEN_LIST, start: length, ending, holdsRequests: false });
    this.text[this.length++] = byte;
  }

  private finish(byte: number, lines: Buffer[]): void {
    const closed = this.open.pop();
    if (closed?.isList !== (byte === CLOSE_LIST)) throw this.damage();
    const ending = this.open.length === 0 ? '}\n' : this.open[this.open.length - 1].ending;
    if (ending === undefined) {
      this.text[this.length++] = byte;
      return;
    }
    if (!closed.isList && !closed.holdsRequests && this.length > closed.start + 1)
      lines.push(Buffer.from(this.text.subarray(closed.start, this.length)), Buffer.from(ending));
    this.length = closed.start;
  }
}

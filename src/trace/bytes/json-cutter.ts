// Finds the values of a JSON object in its bytes. Servers fill in JSON from templates, so this takes what they write
// and a strict parser would not: \x22 in a string, and any bare word, or nothing, as a value.

import { Spellings } from '../keys/spellings.js';
import { Cells, type Cutter } from './cells.js';
import { textOf } from './row.js';

const [QUOTE, COMMA, COLON, BACKSLASH] = [34, 44, 58, 92];
const [OPEN_LIST, CLOSE_LIST, OPEN, CLOSE] = [91, 93, 123, 125];
const DEEPEST = 64;
/** The path of what no column is in. */
const UNWANTED = 0;
const ROOT = 1;
const LETTERS: Record<string, string> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' };
const NULL = Buffer.from('null');

function unescapedJson(text: string): string {
  return text.replace(/\\(?:u([\da-fA-F]{4})|([^xu]))/g, (_, hex, other) =>
    hex ? String.fromCharCode(Number.parseInt(hex, 16)) : (LETTERS[other] ?? other),
  );
}

/** Nested names are joined by dots. A list of plain values gives its first, as for the headers in Caddy's log. */
export class JsonCutter implements Cutter {
  readonly cells: Cells;
  private readonly spellings = new Spellings();
  /** For each path: its name, and its column or -1. */
  private readonly paths = ['', ''];
  private readonly columns = [-1, -1];
  private readonly escaped: number[] = [];
  private bytes: Buffer = Buffer.alloc(0);
  private end = 0;
  private hasEscape = false;

  /** A column whose name is empty is not looked for. `onName` hears of every name that has a plain value. */
  constructor(
    readonly names: readonly string[],
    private readonly onName?: (name: string) => void,
  ) {
    this.cells = new Cells(names.length);
  }

  /** The names in some lines, in order of appearance. */
  static namesIn(lines: readonly Buffer[]): string[] {
    const names = new Set<string>();
    const cutter = new JsonCutter([], (name) => names.add(name));
    for (const line of lines) cutter.cut(line, 0, line.length);
    return [...names];
  }

  cut(bytes: Buffer, start: number, end: number): boolean {
    if (bytes[start] !== OPEN) return false;
    this.bytes = bytes;
    this.end = end;
    this.escaped.length = 0;
    this.cells.reset(bytes);
    const after = this.skipSpace(this.value(start, ROOT, 0));
    if (after < 0 || (after !== end && !(bytes[after] === COMMA && after + 1 === end))) return false;
    if (this.escaped.length > 0) this.unescape(start, end);
    return true;
  }

  /** Each of these returns where its part ends, or -1 if that is damaged. */
  private value(at: number, path: number, depth: number): number {
    const { bytes, end } = this;
    if (at < 0 || at >= end || depth > DEEPEST) return -1;
    if (bytes[at] === OPEN) return this.object(at, path, depth + 1);
    if (bytes[at] === OPEN_LIST) return this.list(at, path, depth + 1);
    const column = this.columns[path];
    if (path !== UNWANTED) this.onName?.(this.paths[path]);
    if (bytes[at] === QUOTE) {
      const after = this.string(at);
      if (column < 0 || after < 0) return after;
      this.cells.set(column, at + 1, after - 1);
      if (this.hasEscape) this.escaped.push(column);
      return after;
    }
    let after = at;
    for (; after < end; after++) {
      const byte = bytes[after];
      if (byte === COMMA || byte === CLOSE || byte === CLOSE_LIST || byte === QUOTE || byte <= 32) break;
    }
    if (column >= 0 && !(bytes[at] === NULL[0] && NULL.compare(bytes, at, after) === 0))
      this.cells.set(column, at, after);
    return after;
  }

  private string(opening: number): number {
    const { bytes, end } = this;
    this.hasEscape = false;
    for (let at = opening + 1; at < end; at++) {
      if (bytes[at] === QUOTE) return at + 1;
      if (bytes[at] !== BACKSLASH) continue;
      this.hasEscape = true;
      at++;
    }
    return -1;
  }

  private object(opening: number, path: number, depth: number): number {
    const { bytes } = this;
    for (let at = this.skipSpace(opening + 1); at >= 0 && at < this.end; at = this.skipSpace(at + 1)) {
      if (bytes[at] === CLOSE) return at + 1;
      const nameEnd = bytes[at] === QUOTE ? this.string(at) : -1;
      const colon = this.skipSpace(nameEnd);
      if (bytes[colon] !== COLON) return -1;
      const inner = path === UNWANTED ? UNWANTED : this.pathOf(path, at + 1, nameEnd - 1);
      at = this.skipSpace(this.value(this.skipSpace(colon + 1), inner, depth));
      if (bytes[at] !== COMMA) return bytes[at] === CLOSE && at < this.end ? at + 1 : -1;
    }
    return -1;
  }

  private list(opening: number, path: number, depth: number): number {
    const { bytes } = this;
    let at = this.skipSpace(opening + 1);
    for (let own = bytes[at] === OPEN ? UNWANTED : path; at < this.end; own = UNWANTED) {
      at = this.skipSpace(this.value(at, own, depth));
      if (bytes[at] !== COMMA) return bytes[at] === CLOSE_LIST && at < this.end ? at + 1 : -1;
      at = this.skipSpace(at + 1);
    }
    return -1;
  }

  private skipSpace(from: number): number {
    let at = from;
    while (at >= 0 && at < this.end && this.bytes[at] <= 32) at++;
    return at;
  }

  private pathOf(parent: number, start: number, end: number): number {
    const known = this.spellings.find(this.bytes, start, end, parent);
    if (known >= 0) return known;
    const name = (parent === ROOT ? '' : `${this.paths[parent]}.`) + textOf(this.bytes, start, end);
    const isWanted = this.onName || this.names.some((each) => each === name || each.startsWith(`${name}.`));
    if (!isWanted) return this.spellings.keep(UNWANTED);
    this.columns.push(name ? this.names.indexOf(name) : -1);
    return this.spellings.keep(this.paths.push(name) - 1);
  }

  /** Moves the cells to a copy of the line, followed by the strings that had escapes, without them. */
  private unescape(start: number, end: number): void {
    const { cells, escaped } = this;
    const texts = escaped.map((column) => Buffer.from(unescapedJson(cells.text(column))));
    for (let i = 0; i < cells.width; i++)
      if (cells.end(i) > 0) cells.set(i, cells.start(i) - start, cells.end(i) - start);
    let at = end - start;
    for (const [i, column] of escaped.entries()) {
      cells.set(column, at, at + texts[i].length);
      at += texts[i].length;
    }
    cells.bytes = Buffer.concat([this.bytes.subarray(start, end), ...texts]);
  }
}

// Lines by a template in the notation of nginx's log_format.

import { InputError, quote } from '../../base/errors.js';
import { Cells, type Cutter } from '../bytes/cells.js';

const COMBINED =
  '$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent "$http_referer" "$http_user_agent"';

/** `$...` stands for any text. */
const VARIABLE = /\$(?:\{(\w+)\}|(\w+|\.\.\.))/;

const TIME_OF_DAY = String.raw`\d\d?:\d\d:\d\d(?:[.,]\d+)?`;

/** What a variable looks like, where that is known. Any other runs up to the text that follows it. */
export const SHAPES: Record<string, string> = {
  time_local: String.raw`(?:\d\d?/\w{3}/\d{4}[: ]|\w{3} +\d\d? |\d{4}[-/]\d\d[-/]\d\d[T ])${TIME_OF_DAY}(?: ?[+-]\d\d:?\d\d|Z)?`,
  time_iso8601: String.raw`\d{4}[-/]\d\d[-/]\d\d[T ]${TIME_OF_DAY}(?:Z| ?[+-]\d\d:?\d\d)?`,
  msec: String.raw`\d+(?:[.,]\d+)?`,
  status: String.raw`\d{1,3}|-1?`,
  is_args: String.raw`\??`,
  '...': '.*?',
};

/** nginx lists the upstreams that it tried, and the proxies on the way, as "a, b" and "a : b". */
export const WORD = String.raw`\S*(?:(?:(?<=,)| :) \S+)*`;
export const SHORTEST_WORD = String.raw`\S*?`;
/** Some servers do not escape a quote within quotes, so only one that could end the field does. */
export const QUOTED = String.raw`(?:[^"\\]|\\.|"(?=[^\s,;|}\]]))*`;
export const upTo = (mark: string): string => `[^${escaped(mark)}]*`;

/** For a variable that another follows at once, as in `$host$uri$is_args$args`. */
const LEADING_SHAPES: readonly [RegExp, string][] = [
  [/host|server_name/, String.raw`[^/\s"]*`],
  [/^(document_)?uri$/, '/[^?"]*?|-?'],
  [/^scheme$/, 'https?'],
  [/^request_method$/, '[A-Z]+'],
];

/** Variables that a server may have nothing for. */
const OPTIONAL = /^(upstream_|http_|sent_http_|args$|query_string$|outcome$)/;

const escaped = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|/-]/g, '\\$&');

/** The template in what the user gave, which may be the whole directive, as it stands in nginx.conf. */
export function templateOf(given: string): string {
  const strings = /^\s*(?:log_format\s+\S+\s+)?(?:escape=\w+\s+)?('.*'|(?<=log_format.*)".*")\s*;?\s*$/s.exec(
    given,
  )?.[1];
  const pieces = strings?.match(/'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"/gs)?.map((piece) => piece.slice(1, -1));
  const template = (pieces?.join('') ?? given).replace(/\\(["'t])/g, (_, letter) => (letter === 't' ? '\t' : letter));
  if (template === 'combined') return COMBINED;
  if (VARIABLE.test(template)) return template.trim();
  const hint = /%[a-z>{]/i.test(template)
    ? "in nginx's notation, not with %"
    : 'in single quotes, or the shell drops them';
  throw new InputError(`--log-format ${quote(given)} has no variable such as $request; write them ${hint}`);
}

/** The pattern of a variable, given the text on either side of it. */
function shapeOf(name: string, before: string, after: string, isLast: boolean): string {
  if (Object.hasOwn(SHAPES, name)) return SHAPES[name];
  if (after === '' && !isLast) return LEADING_SHAPES.find(([names]) => names.test(name))?.[1] ?? String.raw`[^\s"]*?`;
  if (after[0] === '"') return QUOTED;
  const isWord = before.endsWith(' ') || after === '' || /^[ :/]/.test(after);
  if (!isWord) return upTo(after[0]);
  // nginx decodes $uri, which may then hold spaces.
  if (/^(document_)?uri$/.test(name) && after !== '') return String.raw`\S*?|/[^"]*?`;
  if (name === 'request') return String.raw`[A-Z]+ \S+?(?: HTTP/[\d.]+)?|\S*?`;
  // Text with spaces can stand bare only where a mark follows it, or nothing.
  if (/agent|user$|cookie|forwarded/.test(name) && after !== ' ') return after === '' ? '.*' : '.*?';
  return /^[^ ]/.test(after) ? SHORTEST_WORD : WORD;
}

export class TemplateCutter implements Cutter {
  readonly names: string[] = [];
  readonly cells: Cells;
  /** Texts and the patterns of variables by turns, with a text at each end. */
  readonly parts: string[] = [];
  private readonly usual: RegExp;
  /** For a line with a run of spaces, which may be padding, or may hold an empty field. */
  private readonly spaced: RegExp[];

  /** `shapes` has patterns for variables that the notation cannot describe. */
  constructor(
    template: string,
    shapes: Readonly<Record<string, string>> = {},
    readonly hasEmptyFields = false,
  ) {
    // A character for each byte, as the lines will have.
    const pieces = Buffer.from(template).toString('latin1').split(VARIABLE);
    for (let i = 0; i + 1 < pieces.length; i += 3) {
      const name = pieces[i + 1] ?? pieces[i + 2];
      const shape = shapeOf(name, pieces[i], pieces[i + 3], i + 4 === pieces.length);
      const isQuery = this.names.at(-1) === 'is_args' && pieces[i] === '';
      this.names.push(name);
      this.parts.push(
        pieces[i],
        Object.hasOwn(shapes, name) ? shapes[name] : isQuery ? `(?<=\\?)(?:${shape})|` : shape,
      );
    }
    this.parts.push(pieces[pieces.length - 1]);
    this.cells = new Cells(this.names.length);
    const [padded, exact] = [true, false].map((isPadded) => this.pattern(this.parts.length, isPadded));
    const whole = [padded, exact].map(({ source }) => new RegExp(`${source}$`, 's'));
    this.usual = padded;
    this.spaced = hasEmptyFields ? [...whole, padded, exact] : [];
  }

  /** A line may go on after the template's end. */
  cut(bytes: Buffer, start: number, end: number): boolean {
    const line = bytes.toString('latin1', start, end);
    const pattern = this.spaced.length > 0 && line.includes('  ') && this.spaced.find((each) => each.test(line));
    const match = (pattern || this.usual).exec(line);
    if (!match) return false;
    this.cells.reset(bytes);
    for (let column = 0, at = start; column < this.names.length; column++) {
      at += match[2 * column + 1].length;
      this.cells.set(column, at, at + match[2 * column + 2].length);
      at += match[2 * column + 2].length;
    }
    return true;
  }

  /** For a line that does not fit: where in the template it goes wrong. */
  faultIn(line: Buffer): string {
    const text = line.toString('latin1');
    const part = this.parts.findIndex((_, i) => !this.pattern(i + 1, true).test(text));
    if (part === 0) return `before $${this.names[0]}`;
    return `${part % 2 === 1 ? 'at' : 'after'} $${this.names[(part - 1) >> 1]}`;
  }

  private pattern(parts: number, isPadded: boolean): RegExp {
    const text = (part: string, i: number): string => {
      const source = isPadded ? escaped(part).replace(/ +/g, '[ \\t]+(?![ \\t])') : escaped(part);
      // A last field that is empty leaves nothing after the space before it, and lines are trimmed.
      const mayEnd = i === this.parts.length - 3 && /^\s+$/.test(part) && OPTIONAL.test(this.names[i / 2]);
      return mayEnd ? `${source}|$` : source;
    };
    const groups = this.parts.slice(0, parts).map((part, i) => `(${i % 2 === 0 ? text(part, i) : part})`);
    return new RegExp(`^${groups.join('')}${parts === this.parts.length ? String.raw`(?=\s|$)` : ''}`, 's');
  }
}

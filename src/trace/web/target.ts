import type { Cells } from '../bytes/cells.js';
import type { Dialect, WebColumns } from './layout.js';

const [SPACE, SLASH, COLON, QUESTION_MARK] = [32, 47, 58, 63];
const ROOT = Buffer.from('/');

function indexIn(bytes: Buffer, byte: number, start: number, end: number): number {
  let at = start;
  while (at < end && bytes[at] !== byte) at++;
  return at;
}

/** Where the URL of a request line ends. It may hold spaces, and HTTP/0.9 names no protocol. */
function urlEnd(bytes: Buffer, start: number, lineEnd: number): number {
  let end = lineEnd;
  while (end > start && bytes[end - 1] === SPACE) end--;
  let word = end;
  while (word > start && bytes[word - 1] !== SPACE) word--;
  const isProtocol = bytes[word] === 72 && bytes[word + 1] === 84 && bytes[word + 3] === 80 && word > start;
  if (isProtocol) for (end = word; end > start && bytes[end - 1] === SPACE; ) end--;
  return end;
}

/** What one entry asked for. */
export class Target {
  /** Its path and query. */
  bytes: Buffer = ROOT;
  start = 0;
  end = 0;
  isMissing = false;
  /** In the entry's own bytes: the site, if the URL names one, and the end of the request line's method. */
  siteStart = 0;
  siteEnd = 0;
  methodEnd = 0;
  private joined = Buffer.alloc(256);

  find(cells: Cells, { request, url, query }: WebColumns, { omitsSlash, idleParameters }: Dialect): void {
    const { bytes } = cells;
    this.methodEnd = indexIn(bytes, SPACE, cells.start(request), cells.end(request));
    let asked = this.methodEnd;
    while (asked < cells.end(request) && bytes[asked] === SPACE) asked++;
    const askedEnd = urlEnd(bytes, asked, cells.end(request));
    this.bytes = bytes;
    this.start = url < 0 ? asked : cells.start(url);
    this.end = url < 0 ? askedEnd : cells.isEmpty(url) ? this.start : cells.end(url);
    this.isMissing = this.start === this.end && !omitsSlash;
    this.siteStart = this.siteEnd = 0;
    if (bytes[this.start] !== SLASH) this.takeSiteOff();
    if (this.start === this.end) [this.bytes, this.start, this.end] = [ROOT, 0, 1];
    if (!cells.isEmpty(query)) this.addQuery(bytes, cells.start(query), cells.end(query));
    const mark = idleParameters ? indexIn(bytes, QUESTION_MARK, asked, askedEnd) : askedEnd;
    if (mark === askedEnd) return;
    const parameters = bytes.toString('latin1', mark + 1, askedEnd).split('&');
    const kept = Buffer.from(
      parameters.filter((each) => !idleParameters?.test(each.split('=')[0])).join('&'),
      'latin1',
    );
    this.addQuery(kept, 0, kept.length);
  }

  private takeSiteOff(): void {
    const { bytes, start, end } = this;
    const colon = indexIn(bytes, COLON, start, Math.min(end, start + 6));
    if (colon + 3 > end || bytes[colon] !== COLON || bytes[colon + 1] !== SLASH || bytes[colon + 2] !== SLASH) return;
    this.siteStart = colon + 3;
    this.siteEnd = indexIn(bytes, QUESTION_MARK, this.siteStart, indexIn(bytes, SLASH, this.siteStart, end));
    this.start = this.siteEnd;
  }

  private addQuery(source: Buffer, from: number, to: number): void {
    const { bytes, start, end } = this;
    const first = source[from] === QUESTION_MARK ? from + 1 : from;
    if (first >= to || indexIn(bytes, QUESTION_MARK, start, end) < end) return;
    const length = end - start + 1 + to - first;
    if (length > this.joined.length) this.joined = Buffer.alloc(2 * length);
    bytes.copy(this.joined, 0, start, end);
    this.joined[end - start] = QUESTION_MARK;
    source.copy(this.joined, end - start + 1, first, to);
    [this.bytes, this.start, this.end] = [this.joined, 0, length];
  }
}

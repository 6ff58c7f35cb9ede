import { textOf } from '../bytes/row.js';
import { Spellings } from './spellings.js';

export const MOST_GROUPS = 1 << 16;
const SLASH = 47;
const QUESTION_MARK = 63;
const POINT = 46;
const LONGEST_EXTENSION = 6;

/** Numbers the groups of a log's keys, which a cache is likely to treat alike. Each is named by a pattern. */
export class Groups {
  /** The first stands for keys with no group, and for the groups past the limit. */
  readonly names: string[] = ['*'];
  private readonly spellings = new Spellings();

  /** By the first part of the path (`/static/*`, `/search?*`), or else by the extension (`/*.png`), or else `/*`. */
  ofUrl(volume: number, site: string, bytes: Buffer, start: number, end: number): number {
    const first = start < end && bytes[start] === SLASH ? start + 1 : start;
    let [at, point] = [first, -1];
    for (; at < end && bytes[at] !== SLASH && bytes[at] !== QUESTION_MARK; at++) if (bytes[at] === POINT) point = at;
    const isFolder = at < end && bytes[at] === SLASH;
    const isFile = !isFolder && point >= 0 && at - point <= LONGEST_EXTENSION;
    const from = isFile ? point : first;
    const to = isFile ? at : at < end ? at + 1 : first;
    const known = this.spellings.find(bytes, from, to, volume);
    if (known >= 0) return known;
    const text = textOf(bytes, from, to);
    return this.add(isFile ? `${site}/*${text}` : `${site}/${text}*`);
  }

  /** By what comes before the first colon, as in `user:*`; failing that, before another mark or a digit. */
  ofKey(key: string): number {
    const prefix = (/^[^:]{1,40}:/.exec(key) ?? /^[a-z]{1,40}[^a-z\d]|^[a-z]{1,40}(?=\d+$)/i.exec(key))?.[0];
    if (prefix === undefined) return 0;
    const bytes = Buffer.from(prefix);
    const known = this.spellings.find(bytes, 0, bytes.length);
    return known >= 0 ? known : this.add(`${prefix}*`);
  }

  private add(name: string): number {
    return this.names.length < MOST_GROUPS ? this.spellings.keep(this.names.push(name) - 1) : 0;
  }
}

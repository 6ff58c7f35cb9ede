// For a log that fits no known layout: a --log-format that does read it, made from one of its lines.

import { parseDate } from '../bytes/dates.js';
import { BadRow, Row, WHOLE_LINE } from '../bytes/row.js';
import { outcomeOf } from '../outcomes.js';
import { RequestSink } from '../requests.js';
import { lineReader, planLines } from './lines.js';
import { isAddress, isSiteName } from './roles.js';
import { SHAPES } from './template.js';
import { isMessage, Unwrapper } from './wrapping.js';

const TRIED_LINES = 40;
/** A date, a request line, what stands in quotes or brackets, or a word. Between them are marks, and labels. */
const TOKEN = new RegExp(
  [
    `${SHAPES.time_iso8601}|${SHAPES.time_local}`,
    String.raw`[A-Z]{3,7} \S+ HTTP/[\d.]+`,
    String.raw`(?<=(?:^|[\s=:,;|])")(?:[^"\\]|\\.)*(?="(?:[\s,;|}]|$))`,
    String.raw`(?<=^|[\s=:,;|[])(?:/|https?://)[^\s"|;\]]*`,
    String.raw`[a-z_][\w-]*(?::(?!/)|=(?=["/]|https?:|\d{4}-|\d\d/))`,
    String.raw`[^\s"|,;[\]]+`,
  ].join('|'),
  'gi',
);
const LABEL = /^[a-z_][\w-]*(=|:(?!\/\/))/i;
/** Where these part the fields, a field may hold spaces. So do commas and semicolons, in a line with few spaces. */
const STRICT_MARKS = ['\t', '|'];

interface Field {
  readonly before: string;
  readonly text: string;
}

function fieldsIn(line: string): { fields: Field[]; ending: string } {
  const bare = line.replace(/"[^"]*"/g, '');
  const marks = bare.split(' ').length > 4 ? STRICT_MARKS : [...STRICT_MARKS, ',', ';'];
  const mark = marks.find((each) => bare.split(each).length > 3);
  const pattern = mark
    ? new RegExp(`(?<=^|[${mark}]) *(?:"([^"]*)(?=")|([^"${mark}]*?)(?= *(?:[${mark}]|$)))`, 'g')
    : TOKEN;
  // A lone `a=b` is more likely a query than a label.
  const hasLabels = (bare.match(/(^|[\s|,;])[a-z_][\w.-]*=/gi)?.length ?? 0) > 1;
  const fields: Field[] = [];
  let end = 0;
  for (const match of line.matchAll(pattern)) {
    const whole = match[1] ?? match[2] ?? match[0];
    const label = mark || line[match.index - 1] !== '"' ? (LABEL.exec(whole)?.[0] ?? '') : '';
    const value = label.endsWith('=') && !hasLabels ? whole : whole.slice(label.length);
    if (value === '' && label !== '' && !mark) continue;
    const text = value.replace(/^\[(.*)\]$/, '$1');
    const start = match.index + match[0].length - whole.length + whole.lastIndexOf(text);
    fields.push({ before: line.slice(end, start), text });
    end = start + text.length;
  }
  return { fields, ending: line.slice(end) };
}

const isCount = (text: string): boolean => /^\d+$/.test(text);

/** The variable for each field that its value, or its label, gives away. */
function namesOf(fields: readonly Field[]): (string | undefined)[] {
  const names: (string | undefined)[] = fields.map(() => undefined);
  function claim(name: string, passes: (text: string, before: string) => boolean): number {
    const at = fields.findIndex(({ text, before }, i) => !names[i] && passes(text, before));
    if (at >= 0) names[at] = name;
    return at;
  }
  const isShaped = (name: string) => (text: string) => new RegExp(`^(${SHAPES[name]})$`).test(text);
  if (claim('time_iso8601', isShaped('time_iso8601')) < 0 && claim('time_local', isShaped('time_local')) < 0)
    claim('msec', (text) => /^1\d{9}(\d{3})*(\.\d+)?$/.test(text));
  if (!names.some(Boolean) && claim('time', (text) => parseDate(text)?.isTimeOfDay ?? false) >= 0)
    claim('date', (text) => parseDate(text) !== undefined);
  let url = claim('request', (text) => /^[A-Z]{3,7} \S+( HTTP\/[\d.]+)?$/.test(text));
  if (url < 0) {
    const method = claim('request_method', (text) => /^(GET|HEAD)$/.test(text));
    url = claim('request_uri', (text) => /^(\/|https?:\/\/)\S*$/.test(text));
    // Akamai leaves out the first slash.
    if (url < 0 && method >= 0) url = claim('request_uri', (text) => text === fields[method + 1]?.text);
    claim('args', (_, before) => /(query(_?string)?|args|qs)\W+$/i.test(before));
  }
  const isStatus = (text: string): boolean => /^[1-5]\d\d$/.test(text);
  const hasStatus = claim('status', (text, before) => isStatus(text) && /status|code/i.test(before)) >= 0;
  if (!hasStatus && url >= 0 && claim('status', (text) => /^(20[036]|304)$/.test(text)) < 0) claim('status', isStatus);
  const isSizeLabel = (before: string): boolean => /bytes|size|len/i.test(before) && !/req|rec|up|in\W*$/i.test(before);
  claim('body_bytes_sent', (text, before) => isCount(text) && isSizeLabel(before));
  claim('upstream_cache_status', (text) => !/[/.]/.test(text) && outcomeOf(text) > 0);
  if (url >= 0) claim('host', isSiteName);
  claim('remote_addr', isAddress);
  if (url < 0) claim('key', (text, before) => text !== '' && /(key|id|object|name)\W+$/i.test(before));
  return names;
}

/** One line's fields, with a variable for each that is of use. */
interface Reading {
  readonly fields: readonly Field[];
  readonly ending: string;
  readonly names: readonly (string | undefined)[];
  /** Whether any text may lie between the fields of use. */
  readonly isLoose: boolean;
}

interface Trial extends Reading {
  readonly template: string;
  /** Whether it reads every line, and some as accesses. */
  readonly works: boolean;
  readonly objects: number;
  /** The share of repeated accesses that give their object the size that it had, and the sum of all sizes. */
  readonly steadiness: number;
  readonly bytes: number;
  /** Whether objects differ in size. */
  readonly varies: boolean;
}

/** It ends at the last field of use. */
function templateOf({ fields, ending, names, isLoose }: Reading): string {
  const last = names.findLastIndex((name) => name && name !== 'remote_addr');
  const rest = (fields[last + 1]?.before ?? ending).replace(/\s.*/s, '');
  const tail = rest !== '' && fields[last + 1]?.before === rest ? `${rest}$...` : rest;
  const kept = fields.slice(0, last + 1);
  const plain = kept.map(({ before }, i) => `${before.replace(/ +/g, ' ')}$${names[i] ?? '_'}`).join('') + tail;
  return isLoose ? plain.replace(/\$_(?:[^$]*\$_)*/g, '$...') : plain;
}

function trial(lines: readonly string[], reading: Reading): Trial {
  const template = templateOf(reading);
  const plan = planLines(lines, { logFormat: template });
  const [sink, row] = [new RequestSink(1, true), new Row(WHOLE_LINE)];
  try {
    const reader = plan && lineReader(plan, { logFormat: template });
    for (const line of lines) {
      row.split(Buffer.from(`${line}\n`), 0);
      reader?.read(row, sink);
    }
  } catch (error) {
    if (!(error instanceof BadRow)) throw error;
    sink.requests.length = 0;
  }
  const { length, keys, details } = sink.requests;
  const sizes = new Map<number, number>();
  let [changes, bytes] = [0, 0];
  for (let i = 0; details && i < length; i++) {
    const size = details[3 * i + 1];
    if (size <= 0) continue;
    // Headers may be counted, and differ a little.
    if (Math.abs(size - (sizes.get(keys[2 * i] ^ keys[2 * i + 1]) ?? size)) > size / 20) changes++;
    sizes.set(keys[2 * i] ^ keys[2 * i + 1], size);
    bytes += size;
  }
  const objects = new Set(Array.from({ length }, (_, i) => `${keys[2 * i]} ${keys[2 * i + 1]}`)).size;
  const steadiness = 1 - changes / Math.max(1, length - objects);
  return {
    ...reading,
    template,
    works: length > 0 && !/[^\P{Cc}\t]/u.test(template),
    objects,
    steadiness,
    bytes,
    varies: new Set(sizes.values()).size > 1,
  };
}

/** The ways to read one line. Where no label marks the size, there are some for each number that could be it. */
function readingsOf(line: string): Reading[] {
  const { fields, ending } = fieldsIn(line);
  const named = namesOf(fields);
  if (!named.some((name) => /^(request|request_uri|key)$/.test(name ?? ''))) return [];
  const isOpen = !named.includes('body_bytes_sent') && !named.includes('key');
  const sized = fields.flatMap(({ text }, i) =>
    isOpen && !named[i] && isCount(text) ? [named.with(i, 'body_bytes_sent')] : [],
  );
  const uri = (name: string | undefined): string | undefined =>
    name === 'request_uri' && named.includes('args') ? 'uri' : name;
  return [...sized, named].flatMap((names) =>
    [false, true].map((isLoose) => ({ fields, ending, names: names.map(uri), isLoose })),
  );
}

/** Takes another name as the site, or a field such as `a=b` as the query, if that tells more objects apart. */
function refined(lines: readonly string[], first: Trial): Trial {
  let best = first;
  const lacksQueries = !lines.some((line) => /\/[^\s"]*\?/.test(line));
  for (const [i, { text }] of first.fields.entries()) {
    const isQuery =
      /^\??[\w%.-]+=/.test(text) && !/=\d+\.\d+$/.test(text) && lacksQueries && best.names.includes('request_uri');
    if (best.names[i] || !(isQuery || isSiteName(text))) continue;
    const [old, replacement, name] = isQuery ? ['request_uri', 'uri', 'args'] : ['host', undefined, 'host'];
    const other = trial(lines, {
      ...best,
      names: best.names.map((each) => (each === old ? replacement : each)).with(i, name),
    });
    if (other.works && other.objects > best.objects) best = other;
  }
  return best;
}

/** A flag, quoted for a shell, with which all of these lines are read. Undefined if none was found. */
export function suggestedLogFormat(lines: readonly string[]): string | undefined {
  const bytes = lines.slice(0, TRIED_LINES).map((line) => Buffer.from(line));
  // What a wrapping leaves is tried as well as the whole line, whose prefix may hold the only time.
  const inner = Unwrapper.candidates(bytes)
    .flatMap((unwrapper) => unwrapper.all(bytes).map(String))
    .filter((line) => line.length < 4096 && !isMessage(line));
  const named = ({ names }: Reading): number => names.filter(Boolean).length;
  const readings = new Map(inner.flatMap(readingsOf).map((reading) => [templateOf(reading), reading]));
  // A size stays the same for its object, as a duration does not, and a response is larger than its request.
  const isSteady = ({ steadiness, varies }: Trial): number => Number(steadiness >= 0.6 && varies);
  const worth = (a: Trial, b: Trial): number => named(b) - named(a) || isSteady(b) - isSteady(a) || b.bytes - a.bytes;
  const sample = lines.slice(0, 10 * TRIED_LINES);
  const best = [...readings.values()]
    .sort((a, b) => named(b) - named(a))
    .slice(0, TRIED_LINES)
    .map((reading) => trial(sample, reading))
    .filter(({ works }) => works)
    .map((each) => refined(sample, each))
    .sort(worth)
    .find((each) => trial(lines, each).works);
  return best && `--log-format '${best.template.replaceAll('\t', '\\t').replaceAll("'", "'\\''")}'`;
}

/** Whether a line of several fields has a request line, or a method and a status beside a path or a site. */
export function looksLikeRequest(line: string): boolean {
  const words = line.split(/[\s,;|"=]+|:(?!\/\/)/);
  const has = (pattern: RegExp): boolean => words.some((word) => pattern.test(word));
  const hasTarget = line.includes('/') || words.some(isSiteName);
  return words.length > 3 && (has(/^HTTP\/\d/) || (has(/^(GET|HEAD|POST)$/) && has(/(^|\/)[1-5]\d\d$/) && hasTarget));
}

/** What to say to someone whose log fits no layout. */
export function logFormatAdvice(lines: readonly string[]): string {
  if (lines.some((line) => /\thttp\.log\.access\S*\t/.test(line)))
    return 'This is the console format of Caddy; set "format json" in its log directive';
  const flag = suggestedLogFormat(lines);
  return flag
    ? `Describe the lines as nginx's log_format does. This reads them; check that each name is in its place: ${flag}`
    : "Describe the lines with --log-format, as nginx's log_format does: their own text, with $request_uri or $key where " +
        'the key stands, $time_iso8601, $status and $body_bytes_sent where those do, and $_ for any other field';
}

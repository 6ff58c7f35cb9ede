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
    String.raw`[a-z_][\w.-]*(?:=|:(?!/))`,
    String.raw`[^\s"|,;[\]]+`,
  ].join('|'),
  'gi',
);
const LABEL = /^[a-z_][\w.-]*[=:]$/i;
/** Where tabs or bars part the fields, a field may hold spaces. */
const STRICT_MARKS = ['\t', '|'];

interface Field {
  readonly before: string;
  readonly text: string;
}

function fieldsIn(line: string): { fields: Field[]; ending: string } {
  const mark = STRICT_MARKS.find((each) => line.split(each).length > 3);
  const pattern = mark ? new RegExp(`(?<=^|\\${mark}) *"?([^"\\${mark}]*?)(?="? *(?:\\${mark}|$))`, 'g') : TOKEN;
  const fields: Field[] = [];
  let end = 0;
  for (const match of line.matchAll(pattern)) {
    const whole = match[1] ?? match[0];
    if (LABEL.test(whole) && !mark) continue;
    const text = mark ? whole.replace(/^[a-z_][\w-]*(=|:(?!\/))|^\[(?=.*\]$)|(?<=^\[.*)\]$/gi, '') : whole;
    const start = match.index + match[0].length - whole.length + whole.indexOf(text);
    fields.push({ before: line.slice(end, start), text });
    end = start + text.length;
  }
  return { fields, ending: line.slice(end) };
}

/** The variable for each field that its value, or its label, gives away. */
function namesOf(fields: readonly Field[]): (string | undefined)[] {
  const names: (string | undefined)[] = fields.map(() => undefined);
  function claim(name: string, passes: (text: string, before: string) => boolean, from = 0): number {
    const at = fields.findIndex(({ text, before }, i) => i >= from && !names[i] && passes(text, before));
    if (at >= 0) names[at] = name;
    return at;
  }
  const isShaped = (name: string) => (text: string) => new RegExp(`^(${SHAPES[name]})$`).test(text);
  const isCount = (text: string): boolean => /^\d+$/.test(text);
  if (claim('time_iso8601', isShaped('time_iso8601')) < 0 && claim('time_local', isShaped('time_local')) < 0)
    claim('msec', (text) => /^1\d{9}(\d{3})*(\.\d+)?$/.test(text));
  if (!names.some(Boolean) && claim('time', (text) => parseDate(text)?.isTimeOfDay ?? false) >= 0)
    claim('date', (text) => parseDate(text) !== undefined);
  let url = claim('request', (text) => /^[A-Z]{3,7} \S+( HTTP\/[\d.]+)?$/.test(text));
  if (url < 0) {
    claim('request_method', (text) => /^(GET|HEAD)$/.test(text));
    url = claim('request_uri', (text) => /^(\/|https?:\/\/)\S*$/.test(text));
  }
  const isStatus = (text: string): boolean => /^(20[036]|304)$/.test(text);
  const labelled = claim('status', (text, before) => isStatus(text) && /status|code/i.test(before));
  const status = labelled >= 0 || url < 0 ? labelled : claim('status', isStatus);
  const isSizeLabel = (before: string): boolean => /bytes|size|len/i.test(before) && !/req|rec|up|in\W*$/i.test(before);
  if (claim('body_bytes_sent', (text, before) => isCount(text) && isSizeLabel(before)) < 0 && url >= 0) {
    const isOwn = (text: string): boolean => isCount(text) && text !== fields[status]?.text;
    if (claim('body_bytes_sent', isOwn, Math.max(status, 0)) < 0) claim('body_bytes_sent', isOwn);
  }
  claim('upstream_cache_status', (text) => !/[/.]/.test(text) && outcomeOf(text) > 0);
  if (url >= 0) claim('host', isSiteName);
  claim('remote_addr', isAddress);
  if (url < 0) claim('key', (text, before) => text !== '' && /(key|id|object|name)\W+$/i.test(before));
  return names;
}

/** How many of the lines a template reads, and how many accesses they give. */
function trial(lines: readonly string[], logFormat: string): { readable: number; accesses: number } {
  const plan = planLines(lines, { logFormat });
  const [sink, row] = [new RequestSink(1, true), new Row(WHOLE_LINE)];
  const reader = plan && lineReader(plan, { logFormat });
  const readable = lines.filter((line) => {
    try {
      row.split(Buffer.from(`${line}\n`), 0);
      reader?.read(row, sink);
      return true;
    } catch (error) {
      if (error instanceof BadRow) return false;
      throw error;
    }
  });
  return { readable: readable.length, accesses: sink.requests.length };
}

/** Templates for one line: up to its last field of use; and the same with any text between those fields. */
function templatesFor(line: string): string[] {
  const { fields, ending } = fieldsIn(line);
  const names = namesOf(fields);
  if (!names.some((name) => /^(request|request_uri|key)$/.test(name ?? ''))) return [];
  const last = names.findLastIndex((name) => name && name !== 'remote_addr');
  const rest = (fields[last + 1]?.before ?? ending).replace(/\s.*/s, '');
  const tail = rest !== '' && fields[last + 1]?.before === rest ? `${rest}$...` : rest;
  const kept = fields.slice(0, last + 1);
  const plain = kept.map(({ before }, i) => `${before.replace(/ +/g, ' ')}$${names[i] ?? '_'}`).join('') + tail;
  return [plain, plain.replace(/\$_(?:[^$]*\$_)*/g, '$...')];
}

/** A flag, quoted for a shell, with which all of these lines are read. Undefined if none was found. */
export function suggestedLogFormat(lines: readonly string[]): string | undefined {
  const bytes = lines.slice(0, TRIED_LINES).map((line) => Buffer.from(line));
  const inner = Unwrapper.candidates(bytes)
    .toReversed()
    .flatMap((unwrapper) => unwrapper.all(bytes).map(String))
    .filter(
      (line) => line.length < 4096 && !isMessage(line) && !/[^\P{Cc}\t]|[$\\]/u.test(line.replace(/"[^"]*"/g, '')),
    );
  const templates = [...new Set(inner.flatMap(templatesFor))];
  // The one that names most comes first.
  const named = (template: string): number => template.match(/\$[a-z]/g)?.length ?? 0;
  const template = templates
    .sort((a, b) => named(b) - named(a))
    .slice(0, TRIED_LINES)
    .find((each) => {
      const { readable, accesses } = trial(lines, each);
      return readable === lines.length && accesses > 0;
    });
  return template && `--log-format '${template.replaceAll('\t', '\\t').replaceAll("'", "'\\''")}'`;
}

/** What to say to someone whose log fits no layout. */
export function logFormatAdvice(lines: readonly string[]): string {
  const flag = suggestedLogFormat(lines);
  return flag
    ? `Describe the lines as nginx's log_format does. This reads them; check that each name is in its place: ${flag}`
    : "Describe the lines with --log-format, as nginx's log_format does: their own text, with $request_uri or $key where " +
        'the key stands, $time_iso8601, $status and $body_bytes_sent where those do, and $_ for any other field';
}

import { InputError, quote } from '../../base/errors.js';
import { BadRow, Row, WHOLE_LINE } from '../bytes/row.js';
import type { TraceOptions } from '../options.js';
import { lineReader, planLines } from '../web/lines.js';
import { type Column, headerColumns } from './column-names.js';
import { LayoutReader } from './columns.js';
import { guessLayout } from './csv.js';
import type { TextFormat } from './format.js';
import { type Fields, fieldsOf, isBlockList, isTokenList, tokensRefusal } from './json-fields.js';

/** A field in quotes, so that the table's own splitter can take it whatever it holds. */
const quoted = (text: string): string =>
  `"${/["\n\\]/.test(text) ? JSON.stringify(text).slice(1, -1).replaceAll('\\"', '\\q') : text}"`;

/** The list whose every item is an access: the one that --columns names as the key, or else one of block ids. */
function keyList(names: readonly string[], lists: readonly string[], columns = ''): string | undefined {
  const place = /\b(?:key|offset)=(?:[^,]*\+)?([^,]*)/.exec(columns)?.[1].trim().toLowerCase();
  if (place === undefined) return lists.find(isBlockList);
  const list = lists.find((name) => name.toLowerCase() === place || name === names[Number(place) - 1]);
  if (list !== undefined && isTokenList(list)) throw new InputError(tokensRefusal(list));
  return list;
}

/** Refuses rows whose only candidate for the key is a list that is not known to hold keys. */
function checkKeyed(header: readonly string[], lists: readonly string[], sample: readonly Fields[]): void {
  const keys = headerColumns(header).filter(({ role }) => ['key', 'offset', 'path'].includes(role));
  const tokens = lists.find(isTokenList);
  if (tokens && keys.every(({ isWeak }) => isWeak)) throw new InputError(tokensRefusal(tokens));
  // An id that never comes again is the request's own.
  const isOwnId = ({ index, isWeak }: Column): boolean =>
    Boolean(isWeak) && new Set(sample.map((fields) => fields.get(header[index]))).size === sample.length;
  const list = lists.find((name) => /(ids|keys)$/i.test(name)) ?? (keys.length === 0 ? lists[0] : undefined);
  if (list && keys.every(isOwnId))
    throw new InputError(`found no key; if each item of the list ${quote(list)} is one, pass --columns key=${list}`);
}

/** The user's options, with what the fields of a prompt trace imply. */
function impliedOptions(
  options: TraceOptions,
  names: readonly string[],
  list: string | undefined,
  [first]: readonly Fields[],
): TraceOptions {
  if (list === undefined) return options;
  const lacks = (role: string): boolean => !options.columns?.includes(`${role}=`);
  const columns = [
    options.columns,
    lacks('key') && lacks('offset') && `key=${names.indexOf(list) + 1}`,
    // Such ids mean something only within their own conversation.
    lacks('volume') && first.get('record.hash_id_scope') === 'local' && 'volume=record.number',
  ];
  // Mooncake counts milliseconds from the start. Others have taken its fields, and give a date; Bailian, seconds.
  const isMooncake =
    names.includes('input_length') && !names.includes('chat_id') && Number(first.get('timestamp')) < 1e9;
  const timeUnit = options.timeUnit ?? (isMooncake && lacks('time') ? 'ms' : undefined);
  if (timeUnit && !options.timeUnit)
    options.onNotice?.("took its times as ms, as Mooncake's are; --time-unit changes that");
  return { ...options, columns: columns.filter(Boolean).join(), timeUnit };
}

export const jsonl: TextFormat = {
  kind: 'text',
  name: 'jsonl',
  description: 'JSON Lines, with fields found by name; a list of block ids is an access for each',
  separator: WHOLE_LINE,
  takesObjects: true,
  announces: (lines) => lines.slice(0, 3).some((line) => fieldsOf(line) !== undefined),
  reader({ lines, options }) {
    const sample = lines.flatMap((line) => fieldsOf(line) ?? []);
    if (sample[0]?.has('accesses') && /"curves"/.test(lines[0]))
      throw new InputError('these are saved curves, which only lpca allocate takes');
    const names = [...new Set(sample.flatMap((fields) => [...fields.keys()]))];
    const lists = names.filter((name) => sample.some((fields) => Array.isArray(fields.get(name))));
    const list = keyList(names, lists, options.columns);
    const web = list === undefined && planLines(lines, options);
    if (web) return lineReader(web, options);
    // No other list can take a role, whatever its name.
    const isIdle = (name: string): boolean => name !== list && lists.includes(name);
    const header = names.map((name) => (isIdle(name) ? `list of ${name.replaceAll('.', ' ')}` : name));
    const rows = sample.map((fields) => header.map((name) => [fields.get(name) ?? ''].flat()[0] ?? ''));
    if (list === undefined && !/\b(key|offset)=/.test(options.columns ?? '')) checkKeyed(header, lists, sample);
    const preview = { lines, rows, header, options: impliedOptions(options, names, list, sample) };
    const { columns } = preview.options;
    const guessed = guessLayout(preview);
    const isKeyList = guessed.key !== undefined && header[guessed.key] === list;
    // A size beside a list is the whole request's.
    const layout = isKeyList && !/\bsize=/.test(columns ?? '') ? { ...guessed, valueSize: undefined } : guessed;
    const table = new LayoutReader(layout, preview, ['columns']);
    const used = header.map((_, i) => table.columns.some(({ column }) => column === i + 1));
    const row = new Row(','.charCodeAt(0));
    const { level, hasTimes, hasOps, hasSizes, hasTtls, hasOutcomes } = table;
    return {
      ...{ level, hasTimes, hasOps, hasSizes, hasTtls, hasOutcomes },
      flags: table.flags.filter((flag) => flag !== 'separator'),
      columns: table.columns,
      read(line, sink) {
        const fields = fieldsOf(line.line());
        if (!fields) throw new BadRow(`${quote(line.line())} is not a JSON object`);
        const address = header[layout.key ?? layout.offset?.column ?? 0];
        const keys = fields.get(address);
        if (keys === undefined) throw new BadRow(`the object has no ${quote(address)}`);
        if (keys.length === 0 && Array.isArray(keys)) sink.remarks.passOver('empty lists', true);
        const texts = header.map((name, i) =>
          used[i] && name !== address ? quoted(String(fields.get(name) ?? '')) : '',
        );
        for (const key of [keys].flat()) {
          texts[header.indexOf(address)] = quoted(key);
          row.split(Buffer.from(`${texts.join()}\n`), 0);
          table.read(row, sink);
        }
      },
    };
  },
};

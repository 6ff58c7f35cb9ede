import { InputError, quote } from '../../base/errors.js';
import { BadRow, Row, WHOLE_LINE } from '../bytes/row.js';
import { LayoutReader } from './columns.js';
import { guessLayout } from './csv.js';
import type { TextFormat } from './format.js';

type Fields = Map<string, string | string[]>;

/** An object's values as text, with nested names joined by dots. Undefined if the line is no JSON object. */
function fieldsOf(line: string): Fields | undefined {
  // JSON.parse would round long ids and times, so they are quoted first.
  const exact = /\d{16}/.test(line)
    ? line.replace(/"(?:[^"\\]|\\.)*"|-?\d[\d.e+-]*/gi, (token) => (token[0] === '"' ? token : `"${token}"`))
    : line;
  const fields: Fields = new Map();
  function add(name: string, value: unknown, depth: number): void {
    if (Array.isArray(value)) {
      if (value.every((item) => typeof item !== 'object')) fields.set(name, value.map(String));
    } else if (typeof value !== 'object') {
      fields.set(name, String(value));
    } else if (value && depth < 4) {
      for (const [inner, item] of Object.entries(value)) add(name ? `${name}.${inner}` : inner, item, depth + 1);
    }
  }
  try {
    if (line[0] !== '{') return undefined;
    add('', JSON.parse(exact), 0);
    return fields;
  } catch {
    return undefined;
  }
}

/** A field in quotes, so that the table's own splitter can take it whatever it holds. */
const quoted = (text: string): string =>
  `"${/["\n\\]/.test(text) ? JSON.stringify(text).slice(1, -1).replaceAll('\\"', '\\q') : text}"`;

export const jsonl: TextFormat = {
  kind: 'text',
  name: 'jsonl',
  description: 'JSON Lines, with fields found by name; a list of ids is an access for each',
  separator: WHOLE_LINE,
  takesObjects: true,
  announces: (lines) => lines.slice(0, 3).some((line) => fieldsOf(line) !== undefined),
  reader({ lines, options }) {
    const sample = lines.flatMap((line) => fieldsOf(line) ?? []);
    if (sample[0]?.has('accesses') && /"curves"/.test(lines[0]))
      throw new InputError('these are saved curves, which only lpca allocate takes');
    const header = [...new Set(sample.flatMap((fields) => [...fields.keys()]))];
    const isList = (name: string): boolean => sample.some((fields) => Array.isArray(fields.get(name)));
    // A list of ids is the key, whatever else could be: a request's own id names no cached thing.
    const list = header.find((name) => isList(name) && /(ids|keys|blocks|hashes)$/i.test(name));
    const hasKey = /\b(key|offset)=/.test(options.columns ?? '');
    const columns =
      list && !hasKey ? [options.columns, `key=${header.indexOf(list) + 1}`].filter(Boolean).join() : options.columns;
    const rows = sample.map((fields) => header.map((name) => [fields.get(name) ?? ''].flat()[0] ?? ''));
    const preview = { lines, rows, header, options: { ...options, columns } };
    const guessed = guessLayout(preview);
    const isKeyList = guessed.key !== undefined && isList(header[guessed.key]);
    // A size beside a list is the whole request's.
    const layout = isKeyList && !/\bsize=/.test(columns ?? '') ? { ...guessed, valueSize: undefined } : guessed;
    const table = new LayoutReader(layout, preview, ['columns']);
    const used = header.map((_, i) => table.columns.some(({ column }) => column === i + 1));
    const row = new Row(','.charCodeAt(0));
    const { level, hasTimes, hasOps, hasSizes, hasTtls } = table;
    return {
      ...{ level, hasTimes, hasOps, hasSizes, hasTtls },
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

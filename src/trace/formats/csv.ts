import { InputError, quote } from '../../base/errors.js';
import { asksForObjects } from '../objects/rules.js';
import { Op } from '../requests.js';
import { type Column, headerColumns, ROLES, type Role } from './column-names.js';
import { LayoutReader } from './columns.js';
import type { Preview, TextFormat } from './format.js';
import type { AddressUnit, Layout, OpWords, TimeUnit } from './layout.js';

const OP_WORDS: OpWords = {
  read: ['read', 'r', 'rs', 'ra', 'rm', 'get', 'gets', '28'],
  write: ['write', 'w', 'ws', 'wm', 'wsm', 'set', 'put', 'add', 'replace', '2a'],
  delete: ['delete', 'del', 'remove'],
  metadata: ['open', 'close', 'stat', 'flush', 'sync', 'trim', 'discard'],
  unknown: [''],
};

function flaggedColumns(flag: string, header: readonly string[] | undefined): Column[] {
  const known = headerColumns(header ?? []);
  return flag.split(',').flatMap((entry) => {
    const [role, places] = entry.split('=').map((part) => part.trim());
    if (!ROLES.includes(role as Role) || !places) {
      throw new InputError(`--columns: ${quote(entry)} should be ROLE=COLUMN, with a role from ${ROLES.join(', ')}`);
    }
    return places.split('+').map((place) => {
      const named = header?.findIndex((name) => name.toLowerCase() === place.toLowerCase()) ?? -1;
      const index = named < 0 && /^[1-9]\d*$/.test(place) ? Number(place) - 1 : named;
      if (index < 0) throw new InputError(`--columns: no column is named ${quote(place)}; give its number, from 1`);
      return known.find((column) => column.index === index && column.role === role) ?? { role: role as Role, index };
    });
  });
}

/** A column's value in the last line of the preview. */
function sampleOf(column: Column, { lines }: Preview): string {
  const last = lines.at(-1) ?? '';
  return last.split(/[,;|\t]/.test(last) ? /[,;|\t]/ : /\s+/)[column.index] ?? '';
}

/** A timestamp of this century tells its unit by its digits. Windows counts 100 ns from the year 1601. */
const UNIT_BY_DIGITS: Record<number, TimeUnit> = { 13: 'ms', 16: 'us', 18: '100ns', 19: 'ns' };

function opWords(column: Column, preview: Preview): OpWords | undefined {
  const { options } = preview;
  if (options.readOp !== undefined) return { read: [options.readOp], delete: OP_WORDS.delete, others: Op.write };
  if (column.unit === 'true is write') return { read: ['0', 'false'], write: ['1', 'true'] };
  if (column.unit === 'true is read') return { read: ['1', 'true'], write: ['0', 'false'] };
  if (!/^\W*[01]\W*$/.test(sampleOf(column, preview))) return OP_WORDS;
  options.onNotice?.('operations are 0 and 1, and formats disagree on which is a read; --read-op 0 or 1 tells');
  return undefined;
}

function layoutOf(preview: Preview): Layout {
  const { header, options } = preview;
  const flagged = options.columns ? flaggedColumns(options.columns, header) : [];
  const replaced = (column: Column): boolean =>
    flagged.some(
      ({ role, index }) =>
        role === column.role || index === column.index || (role === 'key' && column.role === 'offset'),
    );
  const columns = [...flagged, ...headerColumns(header ?? []).filter((column) => !replaced(column))];
  const all = (role: Role): Column[] => columns.filter((column) => column.role === role);
  const one = (role: Role): Column | undefined => {
    const [first, second] = all(role);
    if (!second) return first;
    throw new InputError(
      `columns ${first.index + 1} and ${second.index + 1} could both be the ${role}; choose with --columns ${role}=N`,
    );
  };
  const assumed: string[] = [];
  const unitOf = <T extends string>(column: Column, flag: T | undefined, usual: T): { column: number; unit: T } => {
    if (!flag && !column.unit) assumed.push(`--${column.role}-unit ${usual}`);
    return { column: column.index, unit: flag ?? (column.unit as T | undefined) ?? usual };
  };
  const offset = one('offset');
  const key = offset ? undefined : (one('key') ?? one('path'));
  if (!offset && !key) {
    throw new InputError(
      'found no offset or key column; name them, as in --columns offset=3,size=4 or --columns key=1',
    );
  }
  const size = offset && one('size');
  const time = one('time');
  // Without --objects these are not read, so a doubt about them must not stop the work.
  const ofObjects = (role: Role): Column | undefined => key && (asksForObjects(options) ? one(role) : all(role)[0]);
  const [valueSize, ttl] = [ofObjects('size'), ofObjects('ttl')];
  const op = one('op');
  const words = op && opWords(op, preview);
  const path = offset && one('path');
  const volume = [...all('volume'), ...(path ? [path] : [])];
  const needed = [offset, key, size, time, ...volume].map((column) => (column?.index ?? 0) + 1);
  const layout: Layout = {
    fields: [Math.max(...needed), header?.length ?? Number.POSITIVE_INFINITY],
    level: path ? 'files' : undefined,
    key: key?.index,
    valueSize: valueSize && {
      column: valueSize.index,
      unit: options.sizeUnit ?? (valueSize.unit as AddressUnit) ?? 'bytes',
    },
    keySize: ofObjects('key-size')?.index,
    ttl: ttl && { column: ttl.index, unit: (ttl.unit as TimeUnit) ?? 's' },
    offset: offset && unitOf<AddressUnit>(offset, options.offsetUnit, 'bytes'),
    size: size && unitOf<AddressUnit>(size, options.sizeUnit, 'bytes'),
    time:
      time &&
      unitOf<TimeUnit>(
        time,
        options.timeUnit,
        UNIT_BY_DIGITS[/\d+/.exec(sampleOf(time, preview))?.[0].length ?? 0] ?? 's',
      ),
    op: op && words && { column: op.index, words },
    volume: volume.length > 0 ? volume.map((column) => column.index) : undefined,
  };
  if (offset && !size) options.onNotice?.('found no size column, so each row is one block; --columns size=N names one');
  if (assumed.length > 0) options.onNotice?.(`read as csv, assuming ${assumed.join(' ')}`);
  return layout;
}

export const csv: TextFormat = {
  kind: 'text',
  name: 'csv',
  description: 'any delimited file, with columns found by header name or given by --columns',
  separator: ','.charCodeAt(0),
  reader: (preview) => new LayoutReader(layoutOf(preview), undefined),
};

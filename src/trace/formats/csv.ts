import { InputError, quote } from '../../base/errors.js';
import { parseDate } from '../bytes/dates.js';
import { SECTOR_BYTES } from '../units.js';
import { webTableReader } from '../web/table.js';
import type { Column, Role } from './column-names.js';
import { LayoutReader } from './columns.js';
import type { Preview, TextFormat } from './format.js';
import { guessColumns, OP_WORDS, valuesOf } from './guess-columns.js';
import type { AddressUnit, Layout, OpWords, TimeUnit } from './layout.js';
import { believableTimeUnit, columnsOf, looksLikeGaps } from './units.js';

function opWords({ index, unit }: Column, preview: Preview): OpWords | undefined {
  if (unit === 'true is write') return { read: ['0', 'false'], write: ['1', 'true'] };
  if (unit === 'true is read') return { read: ['1', 'true'], write: ['0', 'false'] };
  if (preview.options.readOp !== undefined || !/^[01]$/.test(valuesOf(preview, index).at(-1) ?? '')) return OP_WORDS;
  preview.options.onNotice?.('operations are 0 and 1, and formats disagree on which is a read; --read-op 0 or 1 tells');
  return undefined;
}

function timeOf(column: Column, preview: Preview, assume: (flag: string) => void): Layout['time'] {
  const { index, role, unit: stated } = column;
  const { timeUnit, columns = '' } = preview.options;
  const isGap = role === 'gap' || (!/\btime=/.test(columns) && looksLikeGaps(preview, index));
  const unit = timeUnit ?? (stated as TimeUnit | undefined) ?? believableTimeUnit(preview, index, 's', true);
  if (!timeUnit && !stated && !valuesOf(preview, index).some(parseDate)) assume(`--time-unit ${unit}`);
  if (isGap && role !== 'gap')
    assume(`--columns gap=${index + 1} (the times rise and fall; time=${index + 1} takes them as they are)`);
  return { column: index, unit, isGap };
}

/** The layout of a table, from its header, its values and the flags. One notice says what was made of it. */
export function guessLayout(preview: Preview): Layout {
  const { header, options, rows } = preview;
  const columns = guessColumns(preview);
  const one = (role: Role): Column | undefined => columns.find((column) => column.role === role);
  const [offset, key, size, op, ttl, time] = [
    one('offset'),
    one('key'),
    one('size'),
    one('op'),
    one('ttl'),
    one('time') ?? one('gap'),
  ];
  if (!offset && !key) {
    throw new InputError(
      'found no offset or key column; name them, as in --columns offset=3,size=4 or --columns key=1',
    );
  }
  const assumed: string[] = [];
  function addressOf(column: Column, flag: AddressUnit | undefined, usual: AddressUnit): Layout['offset'] {
    if (!flag && !column.unit) assumed.push(`--${column.role}-unit ${usual}`);
    return { column: column.index, unit: flag ?? (column.unit as AddressUnit | undefined) ?? usual };
  }
  const address = offset && addressOf(offset, options.offsetUnit, 'bytes');
  if (offset?.unit === 'blocks' && !options.offsetUnit)
    assumed.push('--offset-unit blocks (Linux tools often mean sectors)');
  // Sizes that are no whole sectors count what the offsets count.
  const areCounts =
    size &&
    valuesOf(preview, size.index).every((value) => Number(value) < SECTOR_BYTES || Number(value) % 8 === 0) &&
    valuesOf(preview, size.index).some((value) => Number(value) % SECTOR_BYTES !== 0);
  const words = op && opWords(op, preview);
  const volume = columns.filter(({ role }) => role === 'volume' || role === 'path').map(({ index }) => index);
  const needed = [offset, key, offset && size, time].map((column) => (column?.index ?? 0) + 1);
  const layout: Layout = {
    fields: [Math.max(...needed, ...volume.map((index) => index + 1)), header?.length ?? Number.POSITIVE_INFINITY],
    level: one('path') && 'files',
    key: key?.index,
    offset: address,
    size: address && size && addressOf(size, options.sizeUnit, areCounts ? address.unit : 'bytes'),
    valueSize: key && size && { column: size.index, unit: (size.unit as AddressUnit | undefined) ?? 'bytes' },
    keySize: one('key-size')?.index,
    ttl: ttl && { column: ttl.index, unit: (ttl.unit as TimeUnit | undefined) ?? 's' },
    time: time && timeOf(time, preview, (flag) => assumed.push(flag)),
    outcome: key && one('outcome')?.index,
    repeat: one('repeat')?.index,
    op: op && words && { column: op.index, words },
    volume: volume.length > 0 ? volume : undefined,
  };
  if (offset && !size) options.onNotice?.('found no size column, so each row is one block; --columns size=N names one');

  const used = columnsOf(layout, header);
  const nameOf = (index: number): string => (header?.[index] ? quote(header[index]) : `column ${index + 1}`);
  const unused = [...(header ?? rows[0] ?? []).keys()].filter(
    (index) => !used.some(({ column }) => column === index + 1),
  );
  const isGuessed = used.some(({ role }) => !options.columns?.includes(`${role}=`));
  if (isGuessed || assumed.length > 0) {
    const parts = [
      `took ${used.map(({ column, role }) => `${nameOf(column - 1)} as the ${role}`).join(', ')}`,
      unused.length > 0 && `left ${unused.map(nameOf).join(', ')} unused`,
      assumed.length > 0 && `assuming ${assumed.join(' ')}`,
      '--columns names others',
    ];
    options.onNotice?.(parts.filter(Boolean).join('; '));
  }
  return layout;
}

export const csv: TextFormat = {
  kind: 'text',
  name: 'csv',
  description: 'any delimited file, with columns found by header name or given by --columns',
  separator: ','.charCodeAt(0),
  reader: (preview) => webTableReader(preview) ?? new LayoutReader(guessLayout(preview), preview, ['columns']),
};

// Settles what each column of a table is: by --columns, then by its name, then by its values.

import { InputError, quote } from '../../base/errors.js';
import { mostly } from '../../base/statistics.js';
import { parseDate } from '../bytes/dates.js';
import { isNumeric } from '../bytes/row.js';
import { asksForObjects } from '../objects/rules.js';
import { outcomeInField, outcomeOf } from '../outcomes.js';
import { Op } from '../requests.js';
import type { Column, Role } from './column-names.js';
import { headerColumns, ROLES } from './column-names.js';
import type { Preview } from './format.js';
import type { OpWords } from './layout.js';

const READS = ['read', 'r', 'rs', 'ra', 'rm', 'get', 'gets', '28'];
const WRITES = ['write', 'w', 'ws', 'wm', 'wsm', 'set', 'put', 'add', 'replace', '2a'];

/** Words that are too many to list: `GET_LEASE`, `getChunkData.Permanent`, the flags of the Linux block layer. */
function classify(word: string): Op | undefined {
  if (/^f?r[fsame]*$/i.test(word)) return Op.read;
  if (/^f?w[fsame]*$/i.test(word)) return Op.write;
  if (/^(ds?|f+s?|f?ns?)$/i.test(word)) return Op.metadata;
  const starts = (verbs: string): boolean =>
    new RegExp(`^(${verbs})(?![a-z])`).test(word.replace(/^[A-Z]+(?![a-z])|^[A-Z]/, (first) => first.toLowerCase()));
  if (starts('m?get|p?read|head|load|lookup|fetch|gats?|select')) return Op.read;
  if (starts('m?set|p?write|put|post|patch|store|insert|update|cas|append|prepend|incr|decr')) return Op.write;
  return starts('del|delete|remove|unlink|purge|invalidate') ? Op.delete : undefined;
}

export const OP_WORDS: OpWords = {
  read: READS,
  write: WRITES,
  delete: ['delete', 'del', 'remove'],
  modify: ['modify'],
  expire: ['expire', 'touch'],
  metadata: ['open', 'close', 'stat', 'flush', 'sync', 'trim', 'discard', 'options', 'connect'],
  unknown: [''],
  classify,
};

const LISTED_OPS = new Set(Object.values(OP_WORDS).flat());

export function isOpWord(text: string): boolean {
  return text !== '' && (LISTED_OPS.has(text.toLowerCase()) || classify(text) !== undefined);
}

export function valuesOf({ rows }: Preview, index: number): string[] {
  return rows.map((row) => row[index] ?? '').filter(Boolean);
}

export function flaggedColumns(flag: string, header: readonly string[] | undefined): Column[] {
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

function countsRows(values: readonly string[]): boolean {
  return values.length > 2 && values.every((value, i) => Number(value) === Number(values[0]) + i);
}

/** Without a header: a column of dates, one of operations, and the one that is left for the key. */
function byValues(preview: Preview): Column[] {
  const width = preview.rows[0]?.length ?? 0;
  const columns = Array.from({ length: width }, (_, index): Column => {
    const values = valuesOf(preview, index);
    if (
      mostly(values, (value) => parseDate(value) !== undefined || /^1\d{9}(\d{3})*(\.\d+)?$/.test(value)) &&
      index === 0
    )
      return { role: 'time', index };
    if (mostly(values, (value) => parseDate(value) !== undefined)) return { role: 'time', index };
    return { role: mostly(values, (value) => !/^\d/.test(value) && isOpWord(value)) ? 'op' : 'key', index };
  });
  const isClear =
    width > 1 &&
    mostly(preview.rows, (row) => row.length === width) &&
    new Set(columns.map(({ role }) => role)).size === width;
  return isClear && columns.some(({ role }) => role === 'key') ? columns : [];
}

/** Whether a column holds what its name promises. */
function isBorneOut({ role, index, isWeak, unit }: Column, preview: Preview): boolean {
  const values = valuesOf(preview, index);
  const most = (passes: (value: string) => boolean): boolean => values.filter(passes).length >= values.length / 2;
  if (values.length === 0) return preview.rows.length === 0 || role === 'ttl' || role === 'size';
  if (role === 'op')
    return (
      unit !== undefined ||
      !isWeak ||
      preview.options.readOp !== undefined ||
      (most((value) => isOpWord(value) || /^[01]$/.test(value)) &&
        !values.every((value) => /^[dfns]{1,3}$/i.test(value)))
    );
  // In a web log, the host is often the client, which is no part of what is cached.
  if (
    role === 'volume' &&
    /^host(name)?$/i.test(preview.header?.[index] ?? '') &&
    preview.header?.some((name) => /ur[li]|resource/i.test(name))
  ) {
    return new Set(values).size <= 3 && !values.some((value) => /^[\d.]+$|:.*:/.test(value));
  }
  // Only under a name such as `hit` is it plain what 1 means.
  if (role === 'outcome')
    return most((value) => (/hit/i.test(preview.header?.[index] ?? '') ? outcomeInField : outcomeOf)(value) > 0);
  if (role === 'time' && isWeak) return most((value) => parseDate(value) !== undefined || isNumeric(value));
  return role !== 'repeat' || most((value) => /^\d+$/.test(value));
}

/** Of several columns for one role, those with the best claim. */
function strongest(columns: readonly Column[], preview: Preview): Column[] {
  const claim = ({ role, index, isWeak }: Column): number => {
    const values = valuesOf(preview, index);
    const isUnfit = role === 'op' ? !values.some(isOpWord) : role === 'key' && countsRows(values);
    return Number(!isWeak) - 2 * Number(isUnfit);
  };
  const best = Math.max(...columns.map(claim));
  return columns.filter((column) => claim(column) === best);
}

/** With an offset, whatever names the thing that it is in belongs to the key; without one, a path is the key. */
function withKey(given: readonly Column[], isFlagged: (column: Column) => boolean, preview: Preview): Column[] {
  const valuesIn = ({ index }: Column): string[] => valuesOf(preview, index);
  const isPlainOffset = (column: Column): boolean => column.role === 'offset' && column.unit !== 'blocks';
  const columns = given.map((column): Column => {
    const isBlockId = column.role === 'offset' && column.unit === 'blocks' && !isFlagged(column);
    const isText = valuesIn(column).filter(isNumeric).length < valuesIn(column).length / 2;
    return isBlockId && (given.some(isPlainOffset) || isText) ? { role: 'key', index: column.index } : column;
  });
  const offset = columns.find(({ role }) => role === 'offset');
  const isRowNumber = (column: Column): boolean =>
    column.role === 'key' && !isFlagged(column) && countsRows(valuesIn(column));
  if (offset) {
    const hasObjectId = columns.some(({ role, isWeak }) => role === 'key' && !isWeak);
    const hasSize = columns.some(({ role }) => role === 'size');
    return columns.flatMap((column): Column | Column[] => {
      // An id that never comes again may be the request's own.
      if (column.role === 'key' && column.isWeak && new Set(valuesIn(column)).size === valuesIn(column).length)
        return [];
      if (column.role === 'key') return { role: 'volume', index: column.index };
      // An object's id is its own on whichever host serves it.
      if (hasObjectId && !isFlagged(column) && /^host/i.test(preview.header?.[column.index] ?? '')) return [];
      if (column.role === 'repeat' && column.isWeak)
        return hasSize ? [] : { role: 'size', index: column.index, unit: offset.unit };
      return column.role === 'ttl' || column.role === 'key-size' ? [] : column;
    });
  }
  const path = columns.find(({ role }) => role === 'path');
  if (columns.some((column) => column.role === 'key' && !isRowNumber(column) && !(column.isWeak && path))) {
    return columns.map((column) => (column.role === 'path' ? { ...column, role: 'volume' } : column));
  }
  const unnamed = (preview.header ?? [])
    .map((_, index): Column => ({ role: 'key', index }))
    .filter(
      (column) =>
        !given.some(({ index }) => index === column.index) &&
        new Set(valuesIn(column)).size > 1 &&
        new Set(valuesIn(column)).size < valuesIn(column).length,
    );
  const rowNumber = columns.find((column) => column.isWeak && isRowNumber(column));
  if (!path && rowNumber && unnamed.length > 1) {
    throw new InputError(
      `column ${rowNumber.index + 1} only numbers the rows; name the key, as in --columns key=${unnamed[0].index + 1}`,
    );
  }
  const key = path ?? (rowNumber && unnamed[0]);
  if (!key && rowNumber)
    preview.options.onNotice?.(
      `column ${rowNumber.index + 1} is taken as the key, but may only number the rows; --columns key=N names another`,
    );
  return key
    ? [...columns.filter((column) => column.role !== 'key' && column !== path), { role: 'key', index: key.index }]
    : columns;
}

/** Ids that the header leaves unused belong to the key, if only with them does each key keep one size. */
function withIdParts(columns: readonly Column[], { header = [], rows, options }: Preview): Column[] {
  const [key, size] = ['key', 'size'].map((role) => columns.find((column) => column.role === role));
  const isFree = (index: number): boolean => !columns.some((column) => column.index === index);
  const isOfAsker = /user|client|session|request|req|trace|thread|process|query|job|conn/i;
  const ids = [...header.keys()].filter(
    (i) => isFree(i) && /[_ a-z](_id|Id|ID)$|_(idx|index)$/.test(header[i]) && !isOfAsker.test(header[i]),
  );
  if (!key || ids.length === 0 || /\bkey=/.test(options.columns ?? '')) return [...columns];
  const named = columns.filter(({ role }) => role === 'key' || role === 'volume').map(({ index }) => index);
  const distinct = (indexes: number[]): number => new Set(rows.map((row) => indexes.map((i) => row[i]).join())).size;
  const keepsSizes = (indexes: number[]): boolean => !!size && distinct(indexes) === distinct([...indexes, size.index]);
  const all = [...named, ...ids];
  if (distinct(all) === distinct(named)) return [...columns];
  const flag = (indexes: number[]): string => `--columns key=${indexes.map((i) => i + 1).join('+')}`;
  const others = ids.map((i) => quote(header[i])).join(', ');
  if (keepsSizes(named) || !keepsSizes(all) || distinct(all) === rows.length) {
    if (!keepsSizes(named)) options.onNotice?.(`if ${others} also name the object, pass ${flag(all)}`);
    return [...columns];
  }
  options.onNotice?.(`sizes show that ${others} also name the object; ${flag(named)} leaves them out`);
  const parts = [key.index, ...ids].map((index, i): Column => ({ role: i === ids.length ? 'key' : 'volume', index }));
  return [...columns.filter((column) => column !== key), ...parts];
}

/** The columns that will be read. Only a volume can have several. */
export function guessColumns(preview: Preview): Column[] {
  const { header, options } = preview;
  const flagged = options.columns
    ? flaggedColumns(options.columns, header).map((column) => ({ ...column, isWeak: false }))
    : [];
  const same = (role: Role): Role => (role === 'gap' ? 'time' : role);
  const isReplaced = (column: Column): boolean =>
    flagged.some(
      ({ role, index }) =>
        same(role) === same(column.role) ||
        index === column.index ||
        (role === 'key' && ['offset', 'path'].includes(column.role)),
    );
  const guessed = (header ? headerColumns(header) : flagged.length > 0 ? [] : byValues(preview)).filter(
    (column) => !isReplaced(column) && isBorneOut(column, preview),
  );
  const columns = withKey(
    [...flagged, ...guessed],
    (column) => flagged.includes(column as (typeof flagged)[number]),
    preview,
  );
  const chosen = ROLES.flatMap((role) => {
    const own = columns.filter((column) => column.role === role);
    if (own.length < 2 || role === 'volume' || role === 'path') return own;
    const [first, ...rivals] = strongest(own, preview);
    // A key of several columns is a key within volumes.
    if (role === 'key' && flagged.some((column) => column.role === role))
      return [own[own.length - 1], ...own.slice(0, -1).map((column) => ({ ...column, role: 'volume' as const }))];
    const matters =
      role === 'offset' ||
      role === 'key' ||
      role === 'op' ||
      (role === 'size' && (columns.some((each) => each.role === 'offset') || asksForObjects(options)));
    if (rivals.length === 0 || !matters) return first;
    throw new InputError(
      `columns ${first.index + 1} and ${rivals[0].index + 1} could both be the ${role}; choose with --columns ${role}=N`,
    );
  });
  return withIdParts(chosen, preview);
}

/** Whether the values of a table with no header show what its columns are. */
export function explainsItself(preview: Preview): boolean {
  return byValues(preview).length > 0;
}

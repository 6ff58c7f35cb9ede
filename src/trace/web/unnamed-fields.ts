// What the extra fields of a Combined log are, told by their values.

import { mostly } from '../../base/statistics.js';
import { parseDate } from '../bytes/dates.js';
import { isHit, outcomeOf } from '../outcomes.js';
import { AFTER, BEFORE, BETWEEN, LAST, REQUEST, SIZE, STATUS, TIME } from './combined.js';
import type { WebColumns } from './layout.js';
import { isAddress, isSiteName, type Table, valuesIn } from './roles.js';

/** Hears what is only a guess. */
type Doubts = (text: string) => void;

/** Back from the date come the user, the identity and the client, and then usually the site. */
const CLIENT = BEFORE + 2;
const USUAL_SITE = BEFORE + 3;

/** A URL or a name may start with an outcome's word. `HIT from edge.example` is neither. */
const outcomeIn = (text: string): number => (/^\S*[/.]/.test(text) ? 0 : outcomeOf(text));

const extrasOf = ({ names }: Table): number[] => [...names.keys()].slice(BEFORE);

export function outcomeColumn(table: Table, doubts: Doubts): number {
  // The same few words come in every row.
  const known = new Map<string, number>();
  const kindOf = (text: string): number => known.get(text) ?? (known.set(text, outcomeIn(text)).get(text) as number);
  const isOutcome = (text: string): boolean => kindOf(text) > 0;
  const fields = extrasOf(table)
    .map((column) => ({ column, words: valuesIn(table, column).filter(isOutcome) }))
    .filter(({ column, words }) => words.length > 0.6 * valuesIn(table, column).length);
  const most = Math.max(...fields.map(({ words }) => words.length));
  // The one with more kinds of outcome tells more: Varnish's handling beside its hitmiss, or a cache's beside its origin's.
  const kinds = (words: string[]): number => new Set(words.map(kindOf)).size;
  const [best, ...others] = fields
    .filter(({ words }) => words.length >= most / 2)
    .sort((a, b) => kinds(b.words) - kinds(a.words) || b.words.length - a.words.length || b.column - a.column);
  const differs = (row: readonly string[], column: number): boolean =>
    isOutcome(row[best.column]) &&
    isOutcome(row[column]) &&
    isHit(kindOf(row[best.column])) !== isHit(kindOf(row[column]));
  if (others.some(({ column }) => table.rows.some((row) => differs(row, column))))
    doubts(`two fields hold outcomes, and differ; took ${table.names[best.column]}`);
  return best?.column ?? -1;
}

export function siteColumn(table: Table, doubts: Doubts): number {
  const usual = valuesIn(table, USUAL_SITE);
  // Apache's vhost_combined.
  if (usual.some((value) => /^[^:]+:\d+$/.test(value))) return USUAL_SITE;
  const namesIn = (column: number): string[] => valuesIn(table, column).filter(isSiteName);
  // The client may have a name too, so other fields before the date count only where it has an address.
  const hasAddresses = mostly(valuesIn(table, CLIENT), isAddress);
  const holdsSites = (column: number): boolean =>
    column === USUAL_SITE
      ? namesIn(column).length > usual.length / 4 && valuesIn(table, CLIENT).length > 0
      : namesIn(column).length > table.rows.length / 2 && (column >= BETWEEN || hasAddresses);
  // The first field after the size is the referrer. Of the rest, $host tells more sites apart than $server_name does.
  const [site] = extrasOf(table)
    .filter((column) => column < LAST && column !== AFTER && holdsSites(column))
    .sort((a, b) => new Set(namesIn(b)).size - new Set(namesIn(a)).size);
  if (site !== undefined) doubts(`took ${table.names[site]}, such as ${namesIn(site)[0]}, as the site`);
  // Health checks ask for an address, so names may be yet to come.
  return site ?? (usual.length > 0 && usual.every((value) => isAddress(value) || isSiteName(value)) ? USUAL_SITE : -1);
}

/** Whether a column of numbers has a size's marks. Each is undefined where the rows cannot tell. */
function marksOfSize({ rows }: Table, column: number, site: number): (boolean | undefined)[] {
  const sizes = new Map<string, number>();
  let [repeats, changes] = [0, 0];
  const isNear = (a: number, b: number): boolean => Math.abs(a - b) <= b / 10;
  for (const row of rows.filter((each) => each[STATUS] === '200' && each[REQUEST].startsWith('GET '))) {
    const [key, size] = [`${row[site]} ${row[REQUEST]}`, Number(row[column]) || 0];
    if (sizes.has(key)) repeats++;
    if (!isNear(size, sizes.get(key) ?? size)) changes++;
    sizes.set(key, size);
  }
  const all = [...sizes.values()];
  const bodiless = rows.filter((row) => row[STATUS] === '304' || row[REQUEST].startsWith('HEAD '));
  const mean = all.reduce((total, size) => total + size, 0) / all.length;
  return [
    // It stays the same for an object, differs between objects, and is small where no body was sent.
    repeats >= 3 ? changes <= repeats / 2 : undefined,
    all.length >= 3 ? Math.max(...all) > 1.5 * Math.min(...all) : undefined,
    bodiless.length > 0 ? bodiless.every((row) => !(Number(row[column]) > mean / 2)) : undefined,
  ];
}

/** The size follows the status, unless that number is plainly none, and one of the numbers after it is. */
function sizeColumn(table: Table, site: number, doubts: Doubts): number {
  const numbers = [SIZE];
  const holdsNumbers = (values: string[]): boolean => values.length > 0 && values.every((value) => /^\d+$/.test(value));
  for (let column = AFTER; column < LAST && holdsNumbers(valuesIn(table, column)); column++) numbers.push(column);
  if (numbers.length === 1) return SIZE;
  const size = numbers.find((column) => !marksOfSize(table, column, site).includes(false)) ?? SIZE;
  doubts(`took number ${numbers.indexOf(size) + 1} of the ${numbers.length} after the status as the size`);
  return size;
}

/** Undefined if the rows only resemble the format. */
export function combinedColumns(table: Table, doubts: Doubts): Partial<WebColumns> | undefined {
  const hasSizes = valuesIn(table, SIZE).filter((size) => /\D/.test(size)).length <= table.rows.length / 2;
  if (!valuesIn(table, TIME).some(parseDate) || !hasSizes) return undefined;
  const site = siteColumn(table, doubts);
  const [size, outcome] = [sizeColumn(table, site, doubts), outcomeColumn(table, doubts)];
  return { time: TIME, request: REQUEST, status: STATUS, size, site, outcome };
}

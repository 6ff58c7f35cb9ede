// From the first rows of a web log, in any wrapping, to a reader's traits and its rule.

import { InputError, quote } from '../../base/errors.js';
import { parseDate } from '../bytes/dates.js';
import { headerColumns, type Role } from '../formats/column-names.js';
import type { RowReader } from '../formats/format.js';
import { TICKS_PER_SECOND } from '../formats/layout.js';
import { believableTimeUnit } from '../formats/units.js';
import type { TraceOptions } from '../options.js';
import { outcomeInField } from '../outcomes.js';
import { type Dialect, WEB_ROLES, type WebColumns, type WebRole } from './layout.js';
import { isLooseSiteName, isSiteName, isUrl, type Table, valuesIn, vendorOf, webColumns } from './roles.js';
import { siteName, WebRule } from './rule.js';

/** A web log's columns, as far as they are settled. */
export interface WebTable extends Table {
  readonly columns: WebColumns;
  readonly dialect: Dialect;
  /** What was only a guess. */
  readonly doubts: readonly string[];
}

/** The roles of --columns that a web log has too, under its own names. */
const SHARED_ROLES: Partial<Record<Role, WebRole>> = {
  key: 'url',
  size: 'size',
  time: 'time',
  volume: 'site',
  outcome: 'outcome',
  ttl: 'ttl',
  repeat: 'repeat',
};
/** Names that mark a table as a trace of another kind, unless it has a status. */
const OTHER_TRACES = /^(op|operation|ttl_?ms|key_?size)$/i;

const ZONE = /:\d\d(?:[.,]\d+)? ?(z|utc|gmt|[+-]\d\d)/i;

/** The columns that --columns names. Undefined if it asks for what no web log has. */
function flaggedColumns(flag: string | undefined, names: readonly string[]): Partial<WebColumns> | undefined {
  const given: Partial<WebColumns> = {};
  for (const entry of flag?.split(',') ?? []) {
    const [name, place = ''] = entry.split('=').map((part) => part.trim());
    const role = SHARED_ROLES[name as Role] ?? WEB_ROLES.find((each) => each === name);
    if (!role || place.includes('+')) return undefined;
    const named = names.findIndex((each) => each.toLowerCase() === place.toLowerCase());
    const column = named < 0 && /^[1-9]\d*$/.test(place) ? Number(place) - 1 : named;
    if (place !== 'none' && !(column >= 0 && column < names.length)) {
      if (name in SHARED_ROLES) return undefined;
      throw new InputError(`--columns: no column is named ${quote(place)}; give its number, from 1`);
    }
    given[role] = place === 'none' ? -1 : column;
  }
  return given;
}

export function usedColumns({ names, columns }: WebTable): { column: number; name: string; role: WebRole }[] {
  return WEB_ROLES.filter((role) => columns[role] >= 0)
    .map((role) => ({ column: columns[role] + 1, name: names[columns[role]], role }))
    .sort((a, b) => a.column - b.column);
}

/** A table of named fields as a web log. Undefined if it is none. */
export function asWebTable(table: Table, options: TraceOptions): WebTable | undefined {
  const given = flaggedColumns(options.columns, table.names);
  if (!given || options.readOp !== undefined || (options.sizeUnit ?? 'bytes') !== 'bytes') return undefined;
  const vendor = vendorOf(table.names);
  const columns = webColumns(table, vendor ?? {}, given);
  const isOther = table.names.some((name) => OTHER_TRACES.test(name));
  // Beside a status of HTTP, any key stands for the URL.
  if (columns.url < 0 && columns.request < 0 && columns.status >= 0 && !isOther)
    columns.url =
      headerColumns(table.names).find(({ role, isWeak }) => /^(key|path)$/.test(role) && !isWeak)?.index ?? -1;
  if (columns.url < 0 && columns.request < 0) return undefined;
  const isAsked = /\b(url|request|method|site|query|status)\s*=/.test(options.columns ?? '');
  const hasUrls = columns.request >= 0 || valuesIn(table, columns.url).some(isUrl);
  const isNamedUrl = /ur[li]/i.test(table.names[columns.url] ?? '');
  const isWeb =
    columns.status >= 0 ||
    columns.request >= 0 ||
    (!isOther && (columns.method >= 0 ? hasUrls || isNamedUrl : hasUrls && isNamedUrl));
  const hasOffsets = table.names.some((name) => /^offset$/i.test(name));
  if (!vendor && !isAsked && (!isWeb || (hasOffsets && !isNamedUrl && columns.request < 0))) return undefined;
  const mayHoldClient = !vendor && given.site === undefined && isLooseSiteName(table.names[columns.site] ?? '');
  const web = { ...table, columns, dialect: vendor ?? { mayHoldClient }, doubts: [] };
  const guessed = usedColumns(web).filter(({ role }) => given[role] === undefined);
  const header = guessed.find(({ role, name }) => role === 'outcome' && /headers|^downstream_/i.test(name));
  if (vendor && header) {
    const doubt = `took ${quote(header.name)} as the outcome, though the origin may have set it`;
    return { ...web, doubts: [`${doubt}; --columns outcome=none leaves it out`] };
  }
  if (vendor || guessed.length === 0) return web;
  const taken = guessed.map(({ name, role }) => `${quote(name)} as the ${role}`).join(', ');
  const host = table.names.find((name, i) => isLooseSiteName(name) && valuesIn(table, i).some(isSiteName));
  const unused =
    host && columns.site < 0 && given.site === undefined
      ? [`left ${quote(host)} out of the keys, as it may be the client; if it is the site, pass --columns site=${host}`]
      : [];
  return { ...web, doubts: [`read as a web log; took ${taken}; --columns names others`, ...unused] };
}

/** Each cache has its own words, or its own way to write them. */
function systemOf({ names, columns }: WebTable, outcomes: readonly string[]): string | undefined {
  const field = names[columns.outcome];
  if (/upstream.?cache/i.test(field)) return 'nginx';
  if (/handling|hitmiss/i.test(field)) return 'varnish';
  if (outcomes.some((word) => word.startsWith('TCP_'))) return 'squid';
  if (!field.startsWith('field ')) return undefined;
  if (outcomes.every((word) => /^(hit|miss|pass|pipe|synth|hitmiss|hitpass)$/.test(word))) return 'varnish';
  return outcomes.every((word) => /^(HIT|MISS|EXPIRED|BYPASS|STALE|UPDATING|REVALIDATED)$/.test(word))
    ? 'nginx'
    : undefined;
}

/** The site of rows that name none, if the log tells sites apart. */
function usualSiteOf(table: WebTable): string | undefined {
  const { site, url, request } = table.columns;
  if (site >= 0) return '-';
  const urls = valuesIn(table, url < 0 ? request : url).filter((text) => url >= 0 || /^(GET|HEAD) /.test(text));
  const sites = urls.flatMap((text) => /^(?:[A-Z]+ +)?[a-z]{1,5}:\/\/([^/? ]+)/.exec(text)?.[1] ?? []).map(siteName);
  if (urls.length === 0) return table.dialect.system === 'squid' ? '-' : undefined;
  if (sites.length < urls.length / 2) return undefined;
  // HAProxy has the site in the URLs of HTTP/2, and not in those of HTTP/1.1.
  return new Set(sites).size === 1 ? sites[0] : '-';
}

/** The rule for a table, and all of its reader but the reading. */
export function settled(table: WebTable, options: TraceOptions): { rule: WebRule; traits: Omit<RowReader, 'read'> } {
  const { columns, dialect, rows } = table;
  for (const doubt of table.doubts) options.onNotice?.(doubt);
  const isDate = valuesIn(table, columns.time).some(parseDate);
  if (isDate && (options.timeUnit ?? 's') !== 's')
    throw new InputError('its times are dates, so --time-unit cannot apply; leave it out');
  const unit = options.timeUnit ?? believableTimeUnit({ lines: [], rows, options }, columns.time, 's', true);
  const outcomes = valuesIn(table, columns.outcome);
  const hasOutcomes = dialect.hit
    ? outcomes.some((text) => dialect.hit?.test(text))
    : (columns.outcome >= 0 && (!dialect.omitsFalse || outcomes.some(outcomeInField))) ||
      (Boolean(dialect.omitsFalse) && valuesIn(table, columns.cacheable).length > 0);
  const ticksPerSecond = TICKS_PER_SECOND[unit];
  const hasSizes = [columns.size, columns['object-size'], columns['content-length']].some((column) => column >= 0);
  return {
    rule: new WebRule(columns, { dialect, ticksPerSecond, hasOutcomes, usualSite: usualSiteOf(table) }),
    traits: {
      level: 'objects',
      hasTimes: columns.time >= 0,
      hasOps: true,
      hasSizes,
      hasTtls: columns.ttl >= 0,
      hasOutcomes,
      lacksSomeSizes: hasSizes,
      isWebLog: true,
      lacksZone: isDate && !valuesIn(table, columns.time).some((time) => ZONE.test(time)),
      system: dialect.system ?? (hasOutcomes ? systemOf(table, outcomes) : undefined),
      flags: columns.time >= 0 ? ['timeUnit'] : [],
      columns: usedColumns(table)
        .filter(({ role }) => role !== 'outcome' || hasOutcomes)
        .map((column) => (column.role === 'time' && !isDate ? { ...column, unit } : column)),
    },
  };
}

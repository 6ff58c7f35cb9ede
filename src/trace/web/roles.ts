// Settles which field of a web log is which: by --columns, then by the vendor, then by its name and its values.

import { mostly } from '../../base/statistics.js';
import type { Cutter } from '../bytes/cells.js';
import { parseDate } from '../bytes/dates.js';
import { outcomeInField } from '../outcomes.js';
import { type Dialect, WEB_ROLES, type WebColumns, type WebRole } from './layout.js';
import { NAMED_LAYOUTS } from './vendors.js';

/** The names of some columns, and their values in the first rows. */
export interface Table {
  readonly names: readonly string[];
  readonly rows: readonly (readonly string[])[];
}

/** The lines that a cutter can cut. */
export function tableOf(cutter: Cutter, lines: readonly Buffer[]): Table {
  const rows = lines.flatMap((line) => (cutter.cut(line, 0, line.length) ? [cutter.cells.texts()] : []));
  return { names: cutter.names, rows };
}

/** For each role, the names that it goes by, the best first, in lower case and with only letters and digits. */
const NAMES: Record<WebRole, string> = {
  time: `msec timeiso8601 timelocal starttime timestamp timestampms ts time datetime eventtime timestart starttimestamp
    requesttimestamp requestdatetime timegenerated accesstime logtime unixtime epoch t start date requesttime reqtime when`,
  date: 'date day',
  request: 'request requestline httprequest req',
  method: 'requestmethod httpmethod method csmethod reqmethod verb httpverb request op operation',
  site: `httphost requesthost reqhost cshost xhostheader authority vhost virtualhost urldomain host servername domain
    site hostname bucket tenant`,
  url: `requesturi requesturl originalurl originaluri xenvoyoriginalpath xenvoyoriginpath urloriginal urlfull fullurl requrl requri httpurl
    httpuri csuri url uri csuristem requestpath reqpath urlpath uripath httppath httptarget documenturi path request
    resource cachekey key`,
  query: 'args querystring csuriquery urlquery uriquery requestquery querystr query qs',
  status: `status statuscode httpstatus httpstatuscode responsestatus responsestatuscode respstatus responsecode scstatus
    httpcode elbstatuscode code response`,
  size: `bodybytessent responsebodysize respbodysize responsebodybytes respbodybytes bodybytes bodysize responsesize
    respsize responsebytes respbytes responselength bytessent sentbytes scbytes bytesout byteswritten size bytes sizebytes
    bytesread responsewritten
    contentsize filesize contentlength length`,
  'spare-size': '',
  'object-size': 'objectsize objsize',
  'content-length': `senthttpcontentlength upstreamhttpcontentlength sccontentlen rspcontentlen respheaderscontentlength
    responsecontentlength responseheaderscontentlength downstreamcontentlength`,
  'content-range': 'senthttpcontentrange contentrange downstreamcontentrange',
  range: 'httprange csrange scrangestart range',
  outcome: `upstreamcachestatus cachestatus xcachestatus senthttpxcachestatus xedgeresulttype cacheresult cachestate
    handling varnishhandling hitmiss varnishhitmiss responsestate fastlyinfo fastlyinfostate xcache senthttpxcache
    downstreamxcache cfcachestatus upstreamcache proxycache srcachefetchstatus cachehit iscachehit cached cache hit
    outcome saction resultcode result state`,
  cacheable: 'cacheable',
  ttl: 'ttl ttls timetolive maxage',
  repeat: 'opcount repeat repeats count',
  kind: '',
};

/** A nested name goes by its last parts, unless the first ones make it something else's. */
const FOREIGN = /upstream|origin(?!al)|backend|refer|agent|geo|kubernetes|docker|file|tls|client|(?<!_)source/i;
const OF_THE_REQUEST = /req(?!uests)|received/i;
const CLIENT = /^(remote(addr|ip|host)|client(ip|addr|address|host)?|cip|cliip|(src|source)?ip|ipaddress)$/;
const VAGUE_OUTCOMES = /^(cached?|hit|state|result|resultcode|responsestate|saction)$/;
const REQUEST_LINE = /^[A-Z]+ +\S/;
const METHOD = /^(GET|HEAD|POST|PUT|DELETE|OPTIONS|PATCH|CONNECT|PURGE|PROPFIND)$/i;

export const isAddress = (text: string): boolean => /^\d+(\.\d+){3}(:\d+)?,?$|^\[?[\da-f]*:[\da-f]*:/i.test(text);
export const isSiteName = (text: string): boolean =>
  /^(localhost|([a-z\d_*][\w-]*\.)+[a-z][a-z\d-]+\.?)(:\d+)?$/i.test(text);
export const isUrl = (text: string): boolean => /^(\/|[a-z]+:\/\/)/i.test(text);
const isEpoch = (text: string): boolean => /^[12]\d{9}(\d{3}){0,3}([.,]\d+)?$|^1\.\d+e\+?0?9$/i.test(text);

/** Azure's Log Analytics ends a name with its type. */
const plain = (name: string): string =>
  name
    .replace(/_[sd]$/, '')
    .toLowerCase()
    .replace(/[^a-z\d]/g, '');

/** For each plain name, the columns that go by it, with the parts of their names that come before it. */
type NameIndex = Map<string, { column: number; envelope: string[] }[]>;
const indexes = new WeakMap<readonly string[], NameIndex>();

function indexOf(names: readonly string[]): NameIndex {
  const index: NameIndex = new Map();
  for (const [column, name] of names.entries()) {
    const parts = name.split('.');
    for (const depth of parts.keys()) {
      const own = plain(parts.slice(depth).join(''));
      if (!index.has(own)) index.set(own, []);
      index.get(own)?.push({ column, envelope: parts.slice(0, depth) });
    }
  }
  indexes.set(names, index);
  return index;
}

/** The columns that a name can mean, those that are nested least first. */
function columnsNamed(names: readonly string[], wanted: string, isBarred?: (envelope: string) => boolean): number[] {
  return ((indexes.get(names) ?? indexOf(names)).get(wanted) ?? [])
    .filter(({ envelope }) => !isBarred?.(envelope.join('.')))
    .sort((a, b) => a.envelope.length - b.envelope.length)
    .map(({ column }) => column);
}

function vendorColumn(names: readonly string[], choices: string): number {
  return choices.split('|').flatMap((name) => (name ? columnsNamed(names, plain(name)) : []))[0] ?? -1;
}

export function vendorOf(names: readonly string[]): Dialect | undefined {
  return NAMED_LAYOUTS.find(({ marks }) => marks.every((mark) => vendorColumn(names, mark) >= 0));
}

export function valuesIn({ rows }: Table, column: number): string[] {
  const values: string[] = [];
  for (const row of rows) if (row[column] && row[column] !== '-') values.push(row[column]);
  return values;
}

export const isLooseSiteName = (name: string): boolean => /(^|\.)(host|hostname|domain|site)$/i.test(name);

/** `host` is the site in nginx's words, the client in Apache's, and the server's own name in a log shipper's. */
function holdsSites(table: Table, column: number): boolean {
  if (/(^|\.)host\.name$/.test(table.names[column])) return false;
  const values = valuesIn(table, column);
  const client = table.names.findIndex((name) => CLIENT.test(plain(name.replace(/^.*\./, ''))));
  if (client < 0) {
    const isApache = table.names.some((name) => /^(logname|ident|rfc931)$/i.test(name));
    const addresses = values.filter(isAddress);
    const others = values.filter((value) => !isAddress(value));
    // Health checks ask for the server's own few addresses. Clients have many.
    const areOwn = new Set(addresses).size <= 3 && others.length >= addresses.length;
    return !isApache && mostly(others, isSiteName) && (areOwn || addresses.length <= values.length / 20);
  }
  const isClient = table.rows.every((row) => row[column] === row[client]);
  return !isClient && (values.some(isSiteName) || (values.length > 0 && values.every(isAddress)));
}

/** Whether most entries have a field. Some log the original URL only where it was rewritten. */
function isUsual(table: Table, column: number): boolean {
  const [status] = NAMES.status.split(/\s+/).flatMap((name) => columnsNamed(table.names, name));
  const entries = status === undefined ? 0 : valuesIn(table, status).filter((value) => /^(20|304)/.test(value)).length;
  const { length } = valuesIn(table, column);
  return length > 0 && length > 0.6 * entries;
}

/** Whether a column holds what its name promises. */
function isBorneOut(role: WebRole, name: string, table: Table, column: number): boolean {
  const values = valuesIn(table, column);
  if (table.rows.length === 0) return name !== 'request';
  const most = (passes: (value: string) => boolean): boolean => values.filter(passes).length > values.length / 2;
  const isNumber = (value: string): boolean => /^\+?\d[\d.,e+]*$/i.test(value);
  switch (role) {
    case 'time': {
      const rises = values.every((value, i) => isNumber(value) && !(Number(value) < Number(values[i - 1])));
      const isClock = most((value) => isEpoch(value) || parseDate(value) !== undefined);
      return isClock || (/^(time|timestamp(ms)?|ts|t|msec)$/.test(name) && values.length > 0 && rises);
    }
    case 'date':
      return most((value) => !value.includes(':') && parseDate(value) !== undefined);
    case 'request':
      return most((value) => REQUEST_LINE.test(value));
    case 'method':
      return most((value) => METHOD.test(value));
    case 'site':
      return isLooseSiteName(name) ? holdsSites(table, column) : values.length > 0;
    case 'url':
      return (/ur[li]/.test(name) || most(isUrl)) && isUsual(table, column);
    case 'status':
      return (
        most((value) => /^([1-5]\d\d([.,]0+| [A-Z].*)?|[1-5][.,]?\d*[Ee]\+0?2|0+|-1)$/.test(value)) &&
        values.some((each) => each > '1')
      );
    case 'outcome':
      return values.some(outcomeInField) || (values.length === 0 && name.endsWith('cachestatus'));
    case 'size':
      return most(isNumber) || (values.length === 0 && name.includes('bytes'));
    case 'ttl':
    case 'repeat':
      return !table.names[column].includes('.') && most(isNumber);
    default:
      return true;
  }
}

function guessedColumn(role: WebRole, table: Table, trustsNames: boolean): number {
  const isResponse = role === 'size' || role === 'object-size';
  const isBarred = (envelope: string): boolean =>
    FOREIGN.test(envelope) || (isResponse && OF_THE_REQUEST.test(envelope));
  for (const name of NAMES[role].match(/\S+/g) ?? []) {
    // To nginx, $content_length is the request's, $hostname the machine's and $request_time a duration.
    if (trustsNames && /^(contentlength|hostname|requesttime)$/.test(name)) continue;
    // A name such as $state or $cache may mean something else, so there the values decide.
    const isVague = name === 'request' || role === 'date' || (role === 'outcome' && VAGUE_OUTCOMES.test(name));
    const isTrusted = trustsNames && !isVague;
    const found = columnsNamed(table.names, name, isBarred).find(
      (column) => isTrusted || isBorneOut(role, name, table, column),
    );
    if (found !== undefined) return found;
  }
  return -1;
}

/** `trustsNames` is for names that the user wrote in --log-format, which need no support from their values. */
export function webColumns(
  table: Table,
  { fields = {} }: Dialect,
  given: Partial<WebColumns> = {},
  trustsNames = false,
): WebColumns {
  const columnOf = (role: WebRole): number => {
    const own = fields[role];
    const column = own === undefined ? -1 : vendorColumn(table.names, own);
    return given[role] ?? (column >= 0 || own === '' ? column : guessedColumn(role, table, trustsNames));
  };
  const columns = Object.fromEntries(WEB_ROLES.map((role) => [role, columnOf(role)])) as WebColumns;
  const urlName = plain(table.names[columns.url] ?? '');
  // The URL as it was asked for outranks one that may have been rewritten, and has its own query.
  if (columns.request >= 0 && !fields.url && given.url === undefined && !urlName.endsWith('requesturi'))
    columns.url = -1;
  const withMark = valuesIn(table, columns.url).filter((url) => url.includes('?')).length;
  const hasOwnQuery = columns.url < 0 || withMark > valuesIn(table, columns.query).length / 2;
  if (given.query === undefined && (hasOwnQuery || (urlName === 'requesturi' && !fields.url))) columns.query = -1;
  if (!valuesIn(table, columns.time).some((time) => parseDate(time)?.isTimeOfDay)) columns.date = -1;
  return columns;
}

// The one rule for a web request: which rows count, and their key, size, time and outcome. Every layout feeds it.

import { quote } from '../../base/errors.js';
import type { Cells } from '../bytes/cells.js';
import { BadRow, textOf } from '../bytes/row.js';
import { Spellings } from '../keys/spellings.js';
import { atLeast } from '../objects/size-guesses.js';
import { isHit, Outcome, outcomeInField } from '../outcomes.js';
import { Op, type RequestSink } from '../requests.js';
import type { Dialect, WebColumns } from './layout.js';
import { bytesIn, repeatsOf, statusOf, ttlOf } from './numbers.js';
import { isAddress } from './roles.js';
import { Target } from './target.js';
import { EntryTimes } from './times.js';

const Method = { other: 0, GET: 1, HEAD: 2, PURGE: 3, BAN: 4, unreadable: 5 } as const;
/** Beside an outcome, for Squid's mark of an answer that was not sent to its end. */
const CUT_SHORT = 8;

const NO_SITE = 'some rows name no site, so their URLs count as other objects than the same URLs in rows that do';
const NO_OUTCOME =
  'some rows lack the outcome field, and count as neither hits nor misses; check that the layout does not change';

/** What the first rows showed of a log. */
export interface WebSettings {
  readonly dialect: Dialect;
  readonly ticksPerSecond: number;
  readonly hasOutcomes: boolean;
  /** The site of rows that name none. Undefined if the log does not tell sites apart. */
  readonly usualSite: string | undefined;
}

const isServed = (status: number): boolean => status === 200 || status === 203 || status === 206 || status === 304;

/** A cache that does not hold the object may answer a purge with 404 or 412. A larger one would have dropped it. */
const isPurged = (status: number): boolean => (status >= 200 && status < 300) || status === 404 || status === 412;

/** What the rule made of a row, apart from its key, its size and its time. */
export class Verdict {
  /** False if the row was bad. */
  isReached = false;
  /** Whether its time was read. */
  hasTime = false;
  /** For a row that does not count: a plural for what it is. */
  passedOver: string | undefined = undefined;
  method: number = Method.other;
  status = 0;
  op: Op = Op.read;
  volume = 0;
  outcome: number = Outcome.unknown;
  isCutShort = false;
  ttl = 0;
}

const hasBody = ({ method, status }: Verdict): boolean => method === Method.GET && status !== 304;

/**
 * The object's size; or what it has at least; or 0 if the row does not tell. `logged` is the bytes sent, `whole` the
 * object's size and `declared` its Content-Length. `cells` is needed only for a 206 in a log that has ranges.
 */
export function objectSize(
  verdict: Verdict,
  columns: WebColumns,
  logged: number,
  whole: number,
  declared: number,
  cells?: Cells,
): number {
  const { method, status } = verdict;
  if (method === Method.PURGE) return 0;
  const sent = hasBody(verdict) ? logged : 0;
  if (whole > 0 && (status !== 206 || whole > sent)) return whole;
  if (status === 206) return sizeFromPart(sent, cells?.text(columns['content-range']), cells?.text(columns.range));
  if (status === 304) return 0;
  // Content-Length is the size where less was sent: for HEAD, and to a client that left.
  if (declared > sent) return declared;
  if (method === Method.HEAD || columns.size < 0) return 0;
  return sent === 0 || verdict.isCutShort ? atLeast(sent) : sent;
}

function sizeFromPart(sent: number, contentRange?: string, range?: string): number {
  const total = contentRange && /\/(\d+)$/.exec(contentRange)?.[1];
  if (total) return Number(total);
  const first = range ? Number(/^(?:bytes[= ])?(\d+)(?:-\d*)?$/.exec(range)?.[1] ?? 0) : 0;
  return sent > 0 ? atLeast(Math.min(first + sent, 2 ** 39)) : 0;
}

export class WebRule {
  readonly times: EntryTimes;
  /** On the last row. */
  readonly verdict = new Verdict();
  private readonly target = new Target();
  private readonly methods = new Spellings();
  private readonly kinds = new Spellings();
  private readonly sites = new Spellings();
  private readonly outcomes = new Spellings();
  private hasStrangeOutcome = false;

  /** `columns` may be replaced, where a log changes its fields on the way. */
  constructor(
    public columns: WebColumns,
    readonly settings: WebSettings,
  ) {
    this.times = new EntryTimes(settings.ticksPerSecond);
  }

  read(cells: Cells, sink: RequestSink): void {
    const { verdict } = this;
    verdict.hasTime = false;
    verdict.passedOver = this.otherKind(cells) ?? this.readRequest(cells, sink);
    if (verdict.passedOver !== undefined) sink.remarks.passOver(verdict.passedOver);
    verdict.isReached = true;
  }

  /** For a request that does not count, returns a plural for what it is. */
  private readRequest(cells: Cells, sink: RequestSink): string | undefined {
    const { columns, target, settings, verdict } = this;
    verdict.hasTime = columns.time >= 0;
    const time = verdict.hasTime ? this.times.read(cells, columns.time, columns.date) : 0;
    sink.origin = this.times.origin;
    const status = columns.status < 0 ? 200 : statusOf(cells, columns.status);
    target.find(cells, columns, settings.dialect);
    const method = this.method(cells);
    const isPurge = method === Method.PURGE && sink.takesObjects && isPurged(status);
    verdict.method = method;
    verdict.status = status;
    if (method === Method.BAN) return 'BANs, which drop objects that the log does not name';
    if (method === Method.unreadable && isServed(status)) return 'rows whose method is missing or garbled';
    if (method !== Method.GET && method !== Method.HEAD && !isPurge) return 'requests other than GET and HEAD';
    if (columns.status >= 0 && cells.end(columns.status) === 0) return 'rows that lack the status field';
    if (!isServed(status) && !isPurge) return 'statuses other than 200, 203, 206 and 304';
    if (target.isMissing) throw new BadRow('the entry has no URL');
    const outcome = settings.hasOutcomes && !isPurge ? this.outcome(cells, sink) : Outcome.unknown;
    verdict.op = isPurge ? Op.delete : Op.read;
    verdict.outcome = outcome % CUT_SHORT;
    verdict.isCutShort = outcome >= CUT_SHORT;
    verdict.volume = this.volume(cells, sink);
    const repeats = repeatsOf(cells, columns.repeat);
    if (repeats === 0) return 'rows with a count of 0';
    this.add(cells, sink, time);
    sink.requests.repeatLast(repeats - 1);
    return undefined;
  }

  private add(cells: Cells, sink: RequestSink, time: number): void {
    const { columns, target, settings, verdict } = this;
    const { volume } = verdict;
    const sent = hasBody(verdict) ? bytesIn(cells, columns.size) || bytesIn(cells, columns['spare-size']) : 0;
    const whole = cells.digits(columns['object-size']);
    const found = objectSize(verdict, columns, sent, whole, cells.digits(columns['content-length']), cells);
    // A row without the field does not say that its object is empty.
    const size = found === atLeast(0) && cells.end(columns.size) === 0 && !settings.dialect.omitsFalse ? 0 : found;
    verdict.ttl = ttlOf(cells, columns.ttl);
    sink.describe(0, size, verdict.ttl);
    sink.textObject(volume, verdict.op, time, target.bytes, target.start, target.end);
    if (target.bytes[target.end - 1] === 63 && settings.dialect.system === 'squid')
      sink.remarks.note('Squid left out the queries, so URLs that differ in them are one; set strip_query_terms off');
    if (settings.hasOutcomes) {
      const site = sink.volumes.names[volume] ?? '';
      sink.requests.observe(verdict.outcome, sink.groups.ofUrl(volume, site, target.bytes, target.start, target.end));
    }
  }

  /** For a row that is no request: a plural for what it is. */
  private otherKind(cells: Cells): string | undefined {
    const { kind, url, request, status, method } = this.columns;
    const { kinds } = this.settings.dialect;
    if (cells.end(url) + cells.end(request) + cells.end(status) + cells.end(method) === 0)
      return "the server's other messages";
    if (!kinds || kind < 0) return undefined;
    let counts = this.kinds.find(cells.bytes, cells.start(kind), cells.end(kind));
    if (counts < 0) counts = this.kinds.keep(Number(kinds[0].test(cells.text(kind))));
    return counts ? undefined : kinds[1];
  }

  private method(cells: Cells): number {
    const { method, request } = this.columns;
    if (method < 0 && request < 0) return Method.GET;
    const start = cells.start(method < 0 ? request : method);
    const end = method < 0 ? this.target.methodEnd : cells.end(method);
    const known = this.methods.find(cells.bytes, start, end);
    if (known >= 0) return known;
    const word = textOf(cells.bytes, start, end).trim().toUpperCase().replace('FASTLYPURGE', 'PURGE');
    return this.methods.keep(
      /^[A-Z][A-Z_-]*$/.test(word) ? (Method[word as keyof typeof Method] ?? Method.other) : Method.unreadable,
    );
  }

  private volume(cells: Cells, sink: RequestSink): number {
    const { target, columns } = this;
    const { usualSite, dialect } = this.settings;
    const isInUrl = target.siteEnd > target.siteStart;
    if (usualSite === undefined) {
      if (isInUrl) sink.remarks.note('only a few of its URLs name a site, so the site is left out of every key');
      return 0;
    }
    if (!isInUrl && cells.isEmpty(columns.site)) {
      if (columns.site >= 0 && !dialect.hit) sink.remarks.note(NO_SITE);
      return sink.volumes.named(usualSite);
    }
    const start = isInUrl ? target.siteStart : cells.start(columns.site);
    const end = isInUrl ? target.siteEnd : cells.end(columns.site);
    const known = this.sites.find(cells.bytes, start, end);
    if (known >= 0) return known;
    const text = textOf(cells.bytes, start, end);
    const isClient = dialect.mayHoldClient && !isInUrl && isAddress(text) && !/^[^:]+:\d+$/.test(text);
    const name = isClient ? usualSite : siteName(text);
    return this.sites.keep(sink.volumes.named(dialect.omitsPort && !isInUrl ? name.replace(/:\d+$/, '') : name));
  }

  private outcome(cells: Cells, { remarks }: RequestSink): number {
    const { outcome: column, cacheable } = this.columns;
    const { hit, omitsFalse } = this.settings.dialect;
    if (column >= 0 && cells.end(column) === 0 && !omitsFalse) remarks.note(NO_OUTCOME);
    let outcome = this.outcomes.find(cells.bytes, cells.start(column), cells.end(column));
    if (outcome < 0) {
      const text = cells.text(column) || (omitsFalse ? 'false' : '');
      const said = hit ? outcomeInField(String(hit.test(text))) : outcomeInField(text);
      if (said === Outcome.unknown && !this.hasStrangeOutcome && !/^(-?|unknown|none|synth)$/i.test(text)) {
        remarks.note(`outcomes that are not understood, such as ${quote(text)}, count as neither hits nor misses`);
        this.hasStrangeOutcome = true;
      }
      outcome = this.outcomes.keep(said + (/_(ABORTED|TIMEDOUT)$/.test(text) ? CUT_SHORT : 0));
    }
    if (cacheable < 0 || isHit(outcome)) return outcome;
    const isBarred = cells.isEmpty(cacheable) ? omitsFalse : /^(0|false)$/i.test(cells.text(cacheable));
    return isBarred ? Outcome.bypassed : outcome;
  }
}

/** Names ignore letter case, and a site is the same over HTTP and HTTPS. */
export function siteName(text: string): string {
  return text.toLowerCase().replace(/^.*@|\.?(:(80|443))?$/g, '');
}

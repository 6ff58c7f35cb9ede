// A web log that has an entry on each line: which wrapping and layout it has, and its reader.

import { InputError, quote } from '../../base/errors.js';
import type { Cutter } from '../bytes/cells.js';
import { withoutColours } from '../bytes/escapes.js';
import { JsonCutter } from '../bytes/json-cutter.js';
import { BadRow, isComment, type Row, textOf } from '../bytes/row.js';
import type { FormatFlag } from '../formats/flags.js';
import type { RowReader } from '../formats/format.js';
import type { TraceOptions } from '../options.js';
import type { RequestSink } from '../requests.js';
import { CombinedCutter } from './combined.js';
import { kernelPlan } from './kernel-plan.js';
import { LateFields } from './late-fields.js';
import { QuickReader } from './quick.js';
import { tableOf, vendorOf, webColumns } from './roles.js';
import { asWebTable, settled, type WebTable } from './settle.js';
import { TemplateCutter, templateOf } from './template.js';
import { combinedColumns } from './unnamed-fields.js';
import { LINE_LAYOUTS, type LineLayout } from './vendors.js';
import { fieldsDirective, W3cCutter } from './w3c.js';
import { isMessage, resemblesEntry, Unwrapper } from './wrapping.js';

const SAMPLED_LINES = 400;

/** One layout, tried on the first lines. Its table has the rows that fit. */
interface Fit {
  readonly cutter: Cutter;
  readonly table: WebTable;
  readonly flags: readonly FormatFlag[];
}

export interface LinePlan extends Fit {
  readonly unwrapper: Unwrapper;
}

function templateFit(dialect: LineLayout, lines: readonly Buffer[], flags: FormatFlag[] = []): Fit {
  const cutter = new TemplateCutter(dialect.template, dialect.shapes, flags.length > 0);
  const table = tableOf(cutter, lines);
  // A vendor's $host is whatever header was captured first, so it has to look like one.
  const columns = webColumns(table, dialect, {}, flags.length > 0);
  return { cutter, flags, table: { ...table, columns, dialect, doubts: [] } };
}

function combinedFit(lines: readonly Buffer[]): Fit | undefined {
  const cutter = new CombinedCutter();
  const table = tableOf(cutter, lines);
  const doubts: string[] = [];
  const given = combinedColumns(table, (doubt) => doubts.push(`${doubt}; if that is wrong, pass --log-format`));
  if (!given) return undefined;
  cutter.narrow(Object.values(given));
  const columns = webColumns({ names: [], rows: [] }, {}, given);
  return { cutter, flags: [], table: { ...table, columns, dialect: { omitsPort: true, mayHoldClient: true }, doubts } };
}

function w3cFit(lines: readonly Buffer[], options: TraceOptions): Fit | undefined {
  const directives = lines.map((line) => (line[0] === 35 ? fieldsDirective(line.toString()) : undefined));
  const names = directives.find(Boolean);
  if (!names) return undefined;
  const cutter = new W3cCutter(names);
  const change = directives.findIndex((other) => other && other.join() !== names.join());
  const table = asWebTable(tableOf(cutter, change < 0 ? lines : lines.slice(0, change)), options);
  // The standard's names are no guess.
  return table && { cutter, flags: ['columns'], table: { ...table, doubts: [] } };
}

function jsonFit(lines: readonly Buffer[], options: TraceOptions): Fit | undefined {
  const seen = JsonCutter.namesIn(lines);
  if (seen.length === 0) return undefined;
  // A vendor may leave a field out of every early row.
  const expected = Object.values(vendorOf(seen)?.fields ?? {}).filter((name) => name && !name.includes('|'));
  const isLate = (name: string): boolean => /query|cache/i.test(name) && !seen.some((each) => each.endsWith(name));
  const names = [...seen, ...expected.filter(isLate)];
  const table = asWebTable(tableOf(new JsonCutter(names), lines), options);
  if (!table) return undefined;
  const used = Object.values(table.columns);
  const cutter = new JsonCutter(names.map((name, column) => (used.includes(column) ? name : '')));
  const { url, request } = table.columns;
  const rows = table.rows.filter((row) => row[url] || row[request] || table.dialect.omitsSlash);
  return { cutter, flags: ['columns', 'sizeUnit'], table: { ...table, rows } };
}

function fitsOf(lines: readonly Buffer[], options: TraceOptions): (Fit | undefined)[] {
  if (options.logFormat !== undefined)
    return [templateFit({ template: templateOf(options.logFormat) }, lines, ['logFormat'])];
  const texts = lines.filter((line) => line[0] !== 123 && line.includes(47) && (line.includes(32) || line.includes(9)));
  const vendors = texts.length > 0 ? LINE_LAYOUTS.map((layout) => templateFit(layout, texts)) : [];
  return [
    w3cFit(lines, options),
    jsonFit(lines, options),
    ...vendors.filter(({ table }) => table.rows.length > 0 && table.columns.status >= 0 && table.columns.time >= 0),
    combinedFit(texts),
  ];
}

const sampleOf = (texts: readonly string[]): Buffer[] =>
  texts.slice(0, SAMPLED_LINES).map((text) => withoutColours(Buffer.from(text)));

/** The wrapping and the layout that fit the most lines. Undefined if none fits any. */
export function planLines(texts: readonly string[], options: TraceOptions): LinePlan | undefined {
  const lines = sampleOf(texts);
  // A field that --columns names may be missing outside a wrapping, and be there within it.
  let fault: InputError | undefined;
  const plans = Unwrapper.candidates(lines).flatMap((unwrapper) => {
    try {
      return fitsOf(unwrapper.all(lines), options).flatMap((fit) => (fit ? { ...fit, unwrapper } : []));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      fault ??= error;
      return [];
    }
  });
  if (fault && plans.length === 0) throw fault;
  // The Combined layout takes almost anything, damaged rows of other layouts too, so it has to fit clearly more.
  const score = ({ cutter, table }: LinePlan): number =>
    table.rows.length * (cutter instanceof CombinedCutter ? 0.6 : 1);
  const best = Math.max(...plans.map(score));
  return plans.find((plan) => score(plan) === best && (best > 0 || plan.cutter instanceof W3cCutter));
}

/** Why --log-format cannot read these lines. */
export function logFormatFault(texts: readonly string[], logFormat: string): string {
  const lines = sampleOf(texts);
  const inner = Unwrapper.candidates(lines).find(({ isWrapped }) => isWrapped) ?? new Unwrapper();
  const line = inner.all(lines).find((each) => !isMessage(each.toString()) && each[0] !== 35) ?? lines[0];
  const where = new TemplateCutter(templateOf(logFormat)).faultIn(line);
  return `--log-format fits none of the first lines: ${quote(line.toString())} goes wrong ${where}`;
}

export function lineReader({ unwrapper, cutter: first, table, flags }: LinePlan, options: TraceOptions): RowReader {
  if (table.columns.url < 0 && table.columns.request < 0)
    throw new InputError('--log-format names no URL or key; it needs $request, $request_uri, $uri or $key');
  const { rule, traits } = settled(table, options);
  let cutter = first;
  const jsonNames = cutter instanceof JsonCutter ? table.names : undefined;
  const late = jsonNames || cutter instanceof CombinedCutter ? new LateFields(table.columns, jsonNames) : undefined;
  const plan = unwrapper.isWrapped ? undefined : kernelPlan(cutter, table.columns, table.dialect);
  const quick = plan && new QuickReader(plan, rule, late);
  /** Until the first entry, and in output that has shown messages, a line that is nothing like an entry is one too. */
  let hasEntries = false;
  let hasMessages = unwrapper.isWrapped;

  const innerLine = (): Buffer => unwrapper.bytes.subarray(unwrapper.start, unwrapper.end);

  function changeFields(names: string[]): void {
    if (names.join() === cutter.names.join()) return;
    const columns = { ...rule.columns };
    for (const role of Object.keys(columns) as (keyof typeof columns)[]) {
      if (table.columns[role] < 0) continue;
      const name = table.names[table.columns[role]];
      columns[role] = names.indexOf(name);
      if (columns[role] < 0 && !['outcome', 'size', 'site', 'query'].includes(role))
        throw new BadRow(`the fields change, and ${name} is no longer among them; split the file here`, true);
    }
    rule.columns = columns;
    cutter = new W3cCutter(names);
  }

  function readOther(row: Row, sink: RequestSink): void {
    const text = textOf(unwrapper.bytes, unwrapper.start, unwrapper.end);
    const names = cutter instanceof W3cCutter && fieldsDirective(text);
    if (names) changeFields(names);
    if (text === '' || isComment(text)) {
      sink.remarks.passOver('headings or comments', true);
      return;
    }
    const isKnown = isMessage(text) || (table.dialect.messages?.test(text) ?? false);
    if (!isKnown && (resemblesEntry(text) || (hasEntries && !hasMessages))) {
      const fault =
        flags.includes('logFormat') && cutter instanceof TemplateCutter && cutter.faultIn(Buffer.from(text));
      const what = cutter instanceof JsonCutter ? 'a JSON object' : 'an entry like the others in this log';
      const hint = text.includes('\u00a0') ? ': it has no-break spaces, as text copied from a web page may' : '';
      throw new BadRow(
        `${quote(row.line())} ${fault ? `does not fit --log-format ${fault}` : `is not ${what}`}${hint}`,
      );
    }
    hasMessages ||= isKnown;
    sink.remarks.passOver("the server's other messages");
  }

  return {
    ...traits,
    flags: [...flags, ...(traits.flags ?? [])],
    ignoresColours: true,
    readPlain: quick?.read.bind(quick),
    read(row, sink) {
      if (!unwrapper.unwrap(row.bytes, row.lineStart, row.lineEnd))
        throw new BadRow(`${quote(row.line())} is not a JSON object`);
      if (!cutter.cut(unwrapper.bytes, unwrapper.start, unwrapper.end)) return readOther(row, sink);
      hasEntries = true;
      late?.look(1, innerLine);
      rule.read(cutter.cells, sink);
    },
    finish({ remarks }) {
      const notice = late?.notice();
      if (notice) remarks.note(notice);
    },
  };
}

import { InputError, quote } from '../../base/errors.js';
import { mostly } from '../../base/statistics.js';
import { BadRow, isNumeric, Row, WHOLE_LINE } from '../bytes/row.js';
import { headerColumns } from '../formats/column-names.js';
import { csv } from '../formats/csv.js';
import type { RowReader, TextFormat } from '../formats/format.js';
import { explainsItself } from '../formats/guess-columns.js';
import { FORMATS } from '../formats/index.js';
import { jsonl } from '../formats/jsonl.js';
import { keys } from '../formats/keys.js';
import type { Layout } from '../formats/layout.js';
import { objects } from '../formats/objects.js';
import { strace } from '../formats/strace/index.js';
import { webLog } from '../formats/web-log.js';
import type { TraceOptions } from '../options.js';
import { RequestSink } from '../requests.js';
import { DEFAULT_BLOCK_BYTES, SECTOR_BYTES } from '../units.js';
import { lineReader, planLines } from '../web/lines.js';
import { logFormatAdvice, looksLikeRequest, suggestedLogFormat } from '../web/suggest.js';
import type { TextSample } from './text-sample.js';

/** All that is needed to read a text trace. */
export interface TextPlan {
  readonly format: TextFormat;
  readonly reader: RowReader;
  readonly separator: number;
  /** Lines up to this number are a title or a header. */
  readonly preambleEnd: number;
  /** The lines of the preamble, which come again where files were joined. */
  readonly preamble: readonly string[];
}

/** One format tried on the sample with one separator. */
interface Trial {
  readonly format: TextFormat;
  readonly separator: number;
  readonly readable: boolean[];
  /** Rows that are like the format's own, counting those spoilt only by rounding or size. */
  readonly score: number;
}

const TEXT_FORMATS = FORMATS.filter((format) => format.kind === 'text');

function attempt(format: TextFormat, separator: number, sample: TextSample, options: TraceOptions): Trial {
  // A trial has no rows to settle units by, so that it reads them as the format has them.
  const lines = sample.lines.map((line) => line.text);
  const { offsetUnit, sizeUnit, readOp } = options;
  const reader = format.reader({
    lines,
    rows: [],
    options: { offsetUnit, sizeUnit, readOp: options.format && readOp },
  });
  const sink = new RequestSink(DEFAULT_BLOCK_BYTES);
  const row = new Row(separator);
  let score = 0;
  const readable = sample.lines.map((line) => {
    let read = true;
    try {
      reader.read(sample.split(line, row), sink);
    } catch (error) {
      if (!(error instanceof BadRow)) throw error;
      if (!/was rounded|past the limit|digit grouping/.test(error.cause)) return false;
      read = false;
    }
    if (format.resembles?.(row) ?? true) score += read ? 1 : 0.9;
    return true;
  });
  const numbers = (): number[][] =>
    sample.all
      .slice(0, 200)
      .map((line) => sample.fields(line, separator).map((field) => Number(field.replace(',', '.'))))
      .filter((fields) => fields.length > 2 && fields.every(Number.isFinite));
  const rows = format.makesSense && score > 0 && !options.format ? numbers() : [];
  return { format, separator, readable, score: rows.length === 0 || format.makesSense?.(rows) ? score : 0 };
}

/** The format's own separator wins a tie. */
function bestTrial(format: TextFormat, sample: TextSample, separators: number[], options: TraceOptions): Trial {
  const others = format.separator === WHOLE_LINE ? [] : separators.filter((other) => other !== format.separator);
  const isFixed = sample.given !== undefined && format.separator !== WHOLE_LINE;
  return (isFixed ? separators : [format.separator, ...others])
    .map((separator) => attempt(format, separator, sample, options))
    .reduce((best, trial) => (trial.score > best.score ? trial : best));
}

function planOf(
  format: TextFormat,
  separator: number,
  preambleLines: number,
  sample: TextSample,
  options: TraceOptions,
  header?: string[],
): TextPlan {
  const preamble = sample.lines.slice(0, preambleLines);
  const headerLine = separator === WHOLE_LINE ? undefined : sample.header(separator, preambleLines)?.line;
  const title = preamble.find((line) => line !== headerLine);
  if (title) options.onNotice?.(`took line ${title.number}, ${quote(title.text)}, as a heading and not as data`);
  return {
    format,
    separator,
    reader: format.reader(sample.preview(preambleLines, separator, options, header)),
    preambleEnd: preamble.at(-1)?.number ?? 0,
    preamble: preamble.map((line) => line.text),
  };
}

function trialPlan({ format, separator, readable }: Trial, sample: TextSample, options: TraceOptions): TextPlan {
  return planOf(format, separator, sample.preamble(readable, separator), sample, options);
}

function csvPlan(separator: number, sample: TextSample, options: TraceOptions): TextPlan {
  const wordy = sample.linesWithoutNumbers(separator);
  const known = sample.header(separator, wordy);
  // Names that only --columns can interpret still make a header, if rows with numbers follow or one is referred to.
  const byName = /=[^,]*[^\d+,]/.test(options.columns ?? '');
  const unknown = wordy < sample.lines.length ? sample.lines[wordy - 1] : byName ? sample.lines[0] : undefined;
  const line = known?.line ?? unknown;
  const header = line && sample.padded(known?.fields ?? sample.fields(line, separator), line, separator);
  return planOf(csv, separator, line ? sample.lines.indexOf(line) + 1 : 0, sample, options, header);
}

/** Any text can be a key, so only a column name, or prose above nothing but numbers, is taken as a heading. */
function keysPlan(sample: TextSample, options: TraceOptions): TextPlan {
  const { lines } = sample;
  const firstNumber = lines.findIndex((line) => isNumeric(sample.fields(line, WHOLE_LINE)[0] ?? ''));
  const numbersFollow =
    firstNumber > 0 && lines.slice(firstNumber).every((line) => /^"?\s*(\d+|\*)\s*"?$/.test(line.text));
  const prose = (text: string): boolean => /\s|^#/.test(text);
  const header = sample.header(WHOLE_LINE, 4);
  const above = header ? lines.indexOf(header.line) : -1;
  const repeated = sample.all.some((line) => line !== header?.line && line.text === header?.line.text);
  let preambleLines = 0;
  if (header && (numbersFollow || !repeated) && lines.slice(0, above).every((line) => prose(line.text))) {
    preambleLines = above + 1;
  } else if (numbersFollow && lines.slice(0, firstNumber).every((line) => prose(line.text))) {
    preambleLines = firstNumber;
  }
  const fielded = sample
    .separators()
    .find(
      (separator) =>
        new Set(lines.slice(preambleLines).map((line) => sample.fields(line, separator).length)).size === 1,
    );
  if (fielded !== undefined)
    options.onNotice?.('each whole line is taken as a key, though it has several fields; --columns key=N picks one');
  return planOf(keys, WHOLE_LINE, preambleLines, sample, options);
}

/** Whether a header puts a column elsewhere than the layout does, or in another unit. */
function contradicts(header: string[], layout: Layout): boolean {
  const columns = headerColumns(header).filter(({ role, isWeak }) => !isWeak || role === 'key');
  return columns.some(({ role, index, unit, isWeak }) => {
    if (role === 'repeat' || role === 'gap' || role === 'outcome') return true;
    if (role === 'key' && layout.key !== undefined) return index !== layout.key;
    if (role === 'key-size' || role === 'ttl') return index !== (role === 'ttl' ? layout.ttl?.column : layout.keySize);
    if (role === 'key' && isWeak) return layout.offset?.column === index;
    // A name for what the offsets are in must not be dropped.
    if (role === 'volume' || role === 'path' || role === 'key') return !layout.volume?.includes(index);
    const placed = role === 'size' ? (layout.size ?? layout.valueSize) : layout[role];
    if (!placed) return role !== 'time' || layout.offset?.column === index || layout.volume?.includes(index);
    if (placed.column !== index) return true;
    if (!('unit' in placed))
      return unit !== undefined && placed.words.read?.[0] !== (unit === 'true is read' ? '1' : '0');
    return unit !== undefined && unit !== placed.unit;
  });
}

/** Rows that fit a known format are still read by their header, where the two disagree. */
function headedPlan(trial: Trial, sample: TextSample, options: TraceOptions): TextPlan {
  const { format, separator } = trial;
  const preambleLines = sample.preamble(trial.readable, separator);
  const header = sample.header(separator, preambleLines)?.fields;
  const rows = sample.lines.slice(preambleLines).map((line) => sample.fields(line, separator));
  if (!header || !format.layout || !rows.some((fields) => fields.length === header.length)) {
    return trialPlan(trial, sample, options);
  }
  // Bare numbers fit a format by chance, so there the header must also name its address.
  const address = format.layout.offset?.column ?? format.layout.key;
  const isUnconfirmed = format.makesSense && !headerColumns(header).some(({ index }) => index === address);
  if (isUnconfirmed || contradicts(header, format.layout)) return csvPlan(separator, sample, options);
  const { offset, size } = format.layout;
  const unstated = (role: string): boolean => headerColumns(header).some((c) => c.role === role && !c.unit);
  const couldBeBytes = [offset, size].every(
    (field) => field && rows.every((fields) => Number(fields[field.column]) % SECTOR_BYTES === 0),
  );
  if (couldBeBytes && offset?.unit !== 'bytes' && unstated('offset') && !options.offsetUnit) {
    throw new InputError(
      `the columns fit ${format.name}, which counts ${offset?.unit}, but the values look like bytes; ` +
        `pass --format ${format.name}, or --format csv for bytes`,
    );
  }
  return trialPlan(trial, sample, options);
}

/** Time, value, direction and block size, then perhaps an offset and a priority. */
const FIO_LOG = /^\d+, \d+, [012], \d+(, (0x)?[\da-f]+){0,3}$/;

/** For a format that is known, by its first lines or from the user. One of whole lines has no header to find. */
function namedPlan(format: TextFormat, sample: TextSample, options: TraceOptions): TextPlan {
  if (format === jsonl || format === strace || format === webLog) return planOf(format, WHOLE_LINE, 0, sample, options);
  return trialPlan(bestTrial(format, sample, sample.separators(), options), sample, options);
}

function detectedPlan(sample: TextSample, options: TraceOptions): TextPlan {
  const separators = sample.separators();
  const texts = sample.lines.map((line) => line.text);
  const announced = TEXT_FORMATS.find((format) => format !== webLog && format.announces?.(texts));
  if (announced) return namedPlan(announced, sample, options);
  if (texts.every((text) => FIO_LOG.test(text))) {
    throw new InputError(
      'this is an fio log of latency, bandwidth or IOPS, which has no addresses; record with --write_iolog, or if log_offset was set, pass --columns time=1,size=4,offset=5',
    );
  }

  const candidates = TEXT_FORMATS.filter((format) => format !== keys && format !== csv && !format.announces);
  const trials = candidates.map((format) => bestTrial(format, sample, separators, options));
  const top = Math.max(...trials.map((trial) => trial.score));
  const leaders = trials.filter((trial) => top > 0 && trial.score === top);
  // `objects` takes any further columns, so it gives way to a format that accounts for them.
  const specific = leaders.length > 1 ? leaders.filter((trial) => trial.format !== objects) : leaders;
  const native = specific.filter((trial) => trial.separator === trial.format.separator);
  const [best, rival] = native.length > 0 ? native : specific;
  if (best && top >= 0.45 * (sample.lines.length - sample.preamble(best.readable, best.separator))) {
    const headed = sample.header(best.separator, sample.preamble(best.readable, best.separator));
    if (rival && headed) return csvPlan(best.separator, sample, options);
    if (best.format === objects && !headed)
      options.onNotice?.('took its columns as time, id and size, as webcachesim has them; --columns names others');
    if (!rival) return headedPlan(best, sample, options);
    const names = [best.format.name, rival.format.name];
    throw new InputError(`the rows fit both ${names.join(' and ')}; pass --format ${names.join(' or --format ')}`);
  }

  const headed = separators.find((separator) => sample.header(separator, sample.linesWithoutNumbers(separator)));
  if (headed !== undefined) return csvPlan(headed, sample, options);
  const isWeb = texts.filter(looksLikeRequest).length > texts.length / 2;
  const plain = separators.find((separator) => explainsItself(sample.preview(0, separator, options)));
  if (plain !== undefined && !best) return planOf(csv, plain, 0, sample, options);

  const hasNumbers = (separator: number): boolean =>
    sample.lines.filter((line) => sample.fields(line, separator).some(isNumeric)).length >= sample.lines.length / 2;
  const structured = /^[[{<]/.test(texts[0]) && texts.some((text) => /":|<\/|\/>/.test(text));

  // No key holds the time at which it was asked for.
  const isLog =
    separators.length > 0 && mostly(texts, (text) => /\d\d:\d\d:\d\d|(?<![\w.])1\d{9}(\.\d+)?\b/.test(text));
  if (best || structured || isLog || isWeb || separators.some(hasNumbers)) {
    const line = sample.lines.find((each, i) => !best?.readable[i] && sample.looksLikeData(each)) ?? sample.lines[0];
    const partly = best ? `--format ${best.format.name}, which some rows fit; ` : '';
    const fault = `line ${line.number}: ${quote(line.text)} has several fields but fits no known format`;
    const all = sample.all.map(({ text }) => text);
    if (isWeb || (isLog && !best && suggestedLogFormat(all))) throw new InputError(`${fault}. ${logFormatAdvice(all)}`);
    throw new InputError(
      `${fault}. Pass ${partly}--format csv with --columns, which gives each role its column (offset=N,size=N, or key=N); ` +
        `${isLog ? '--log-format, with the text of a line and $key where the key stands; ' : ''}or --format keys if each whole line is a key`,
    );
  }
  return keysPlan(sample, options);
}

/** Settles the format (unless one is given), the separator and the preamble. */
export function planText(sample: TextSample, format: TextFormat | undefined, options: TraceOptions): TextPlan {
  if (sample.lines.length === 0)
    throw new InputError(sample.isBlank ? 'the trace is empty' : 'its rows hold only separators and quotes');
  if (format === keys) return planOf(keys, WHOLE_LINE, 0, sample, options);
  if (!format && options.logFormat !== undefined) return namedPlan(webLog, sample, options);
  if (!format && (/^\[\s*(\{|$)/.test(sample.lines[0].text) || sample.lines[0].text === '{'))
    throw new InputError("this is one JSON document; write an object on each line, as jq -c '.[]' does");
  if (!format && jsonl.announces?.(sample.lines.map((line) => line.text))) return namedPlan(jsonl, sample, options);
  const web = format
    ? undefined
    : planLines(
        sample.all.map(({ text }) => text),
        options,
      );
  if (web && (!options.columns || web.flags.includes('columns')))
    return { format: webLog, separator: WHOLE_LINE, reader: lineReader(web, options), preambleEnd: 0, preamble: [] };
  if (format === csv || (!format && options.columns)) {
    return csvPlan(sample.separators()[0] ?? csv.separator, sample, options);
  }
  if (format) return namedPlan(format, sample, options);
  return detectedPlan(sample, options);
}

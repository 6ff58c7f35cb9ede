import { InputError, quote } from '../../base/errors.js';
import { BadRow, Row, WHOLE_LINE } from '../bytes/row.js';
import { headerColumns } from '../formats/column-names.js';
import { csv } from '../formats/csv.js';
import type { RowReader, TextFormat } from '../formats/format.js';
import { FORMATS } from '../formats/index.js';
import { keys } from '../formats/keys.js';
import type { Layout } from '../formats/layout.js';
import type { TraceOptions } from '../options.js';
import { RequestSink } from '../requests.js';
import { DEFAULT_BLOCK_BYTES, SECTOR_BYTES } from '../units.js';
import { isNumeric, type TextSample } from './text-sample.js';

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
  const reader = format.reader({ lines: sample.lines.map((line) => line.text), options });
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
    if (format.resembles?.(row, score) ?? true) score += read ? 1 : 0.9;
    return true;
  });
  return { format, separator, readable, score };
}

/** The format's own separator wins a tie. */
function bestTrial(format: TextFormat, sample: TextSample, separators: number[], options: TraceOptions): Trial {
  const others = format.separator === WHOLE_LINE ? [] : separators.filter((other) => other !== format.separator);
  return [format.separator, ...others]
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
    reader: format.reader({ lines: sample.all.slice(preambleLines).map((line) => line.text), header, options }),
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
  const header = known?.fields ?? (line && sample.fields(line, separator));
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
  return planOf(keys, WHOLE_LINE, preambleLines, sample, options);
}

/** Whether a header puts a column elsewhere than the layout does, or in another unit. */
function contradicts(header: string[], layout: Layout): boolean {
  return headerColumns(header).some(({ role, index, unit }) => {
    if (role === 'volume' || role === 'path' || role === 'key' || role === 'key-size' || role === 'ttl')
      return layout.offset?.column === index;
    const placed = layout[role];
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
  if (contradicts(header, format.layout)) return csvPlan(separator, sample, options);
  const { offset, size } = format.layout;
  const unstated = (role: string): boolean => headerColumns(header).some((c) => c.role === role && !c.unit);
  const couldBeBytes = [offset, size].every(
    (field) => field && rows.every((fields) => Number(fields[field.column]) % SECTOR_BYTES === 0),
  );
  if (couldBeBytes && offset?.unit !== 'bytes' && unstated('offset')) {
    throw new InputError(
      `the columns fit ${format.name}, which counts ${offset?.unit}, but the values look like bytes; ` +
        `pass --format ${format.name}, or --format csv for bytes`,
    );
  }
  return trialPlan(trial, sample, options);
}

function detectedPlan(sample: TextSample, options: TraceOptions): TextPlan {
  const separators = sample.separators();
  const texts = sample.lines.map((line) => line.text);
  const announced = TEXT_FORMATS.find((format) => format.announces?.(texts));
  if (announced) return trialPlan(bestTrial(announced, sample, separators, options), sample, options);

  const candidates = TEXT_FORMATS.filter((format) => format !== keys && format !== csv && !format.announces);
  const trials = candidates.map((format) => bestTrial(format, sample, separators, options));
  const top = Math.max(...trials.map((trial) => trial.score));
  const leaders = trials.filter((trial) => top > 0 && trial.score === top);
  const native = leaders.filter((trial) => trial.separator === trial.format.separator);
  const [best, rival] = native.length > 0 ? native : leaders;
  if (best && top >= 0.45 * (sample.lines.length - sample.preamble(best.readable, best.separator))) {
    if (!rival) return headedPlan(best, sample, options);
    const names = [best.format.name, rival.format.name];
    throw new InputError(`the rows fit both ${names.join(' and ')}; pass --format ${names.join(' or --format ')}`);
  }

  const headed = separators.find((separator) => sample.header(separator, sample.linesWithoutNumbers(separator)));
  if (headed !== undefined) return csvPlan(headed, sample, options);
  const hasNumbers = (separator: number): boolean =>
    sample.lines.filter((line) => sample.fields(line, separator).some(isNumeric)).length >= sample.lines.length / 2;
  const structured = /^[[{<]/.test(texts[0]) && texts.some((text) => /":|<\/|\/>/.test(text));
  if (best || structured || separators.some(hasNumbers)) {
    const line = sample.lines.find((each, i) => !best?.readable[i] && sample.looksLikeData(each)) ?? sample.lines[0];
    const partly = best ? `--format ${best.format.name}, which some rows fit; ` : '';
    throw new InputError(
      `line ${line.number}: ${quote(line.text)} has several fields but fits no known format. Pass ${partly}` +
        '--format csv with --columns, such as offset=2,size=3; or --format keys if each whole line is a key',
    );
  }
  return keysPlan(sample, options);
}

/** Settles the format (unless one is given), the separator and the preamble. */
export function planText(sample: TextSample, format: TextFormat | undefined, options: TraceOptions): TextPlan {
  if (sample.lines.length === 0) throw new InputError('the trace is empty');
  if (format === keys) return planOf(keys, WHOLE_LINE, 0, sample, options);
  if (format === csv || (!format && options.columns)) {
    return csvPlan(sample.separators()[0] ?? csv.separator, sample, options);
  }
  if (format) return trialPlan(bestTrial(format, sample, sample.separators(), options), sample, options);
  return detectedPlan(sample, options);
}

import { isUtf8 } from 'node:buffer';
import { quote } from '../../base/errors.js';
import { BadRow, isRounded, notANumber, type Row, wordCode } from '../bytes/row.js';
import { Spellings } from '../keys/spellings.js';
import { LIMITS } from '../limits.js';
import { Outcome, outcomeInField } from '../outcomes.js';
import type { Remarks } from '../remarks.js';
import { isRead, Op, type RequestSink } from '../requests.js';
import type { Explanation, Traits } from '../trace.js';
import type { FormatFlag } from './flags.js';
import type { Preview, RowReader, TextFormat } from './format.js';
import type { AddressUnit, Layout, OpWords } from './layout.js';
import { TICKS_PER_SECOND, UNIT_BYTES } from './layout.js';
import { columnsOf, flagsOf, settled } from './units.js';

const MOST_WORDS = 100;

export class OpColumn {
  private readonly codes: number[] = [];
  private readonly ops: Op[] = [];

  constructor(private readonly words: OpWords) {
    for (const [name, op] of Object.entries(Op)) {
      for (const word of words[name as keyof typeof Op] ?? []) {
        this.codes.push(wordCode(word));
        this.ops.push(op);
      }
    }
  }

  read(row: Row, column: number): Op {
    const code = row.word(column);
    for (let i = 0; i < this.codes.length; i++) if (this.codes[i] === code) return this.ops[i];
    const classified = this.words.classify?.(row.text(column));
    if (classified !== undefined) {
      if (this.codes.length < MOST_WORDS) this.ops[this.codes.push(code) - 1] = classified;
      return classified;
    }
    if (this.words.others !== undefined) return this.words.others;
    const expected = `${this.words.read?.[0]} or ${this.words.write?.[0]}`;
    throw new BadRow(
      `operation ${quote(row.text(column))} is not ${expected}, nor another word for a read or a write; --read-op lists the reads`,
    );
  }
}

function bytesOf(unit: AddressUnit, sink: RequestSink): number {
  return unit === 'blocks' ? sink.blockBytes : UNIT_BYTES[unit];
}

/** The one reader behind every format that is a table of requests. */
export class LayoutReader implements RowReader {
  readonly level: Traits['level'];
  readonly hasTimes: boolean;
  readonly hasOps: boolean;
  readonly hasSizes: boolean;
  readonly hasTtls: boolean;
  readonly hasOutcomes: boolean;
  private readonly outcomes = new Spellings();
  private readonly ops: OpColumn;
  private readonly ticksPerSecond: number;
  private readonly numbers: [string, number][];

  readonly flags: FormatFlag[];
  readonly columns: Explanation['columns'];
  private readonly layout: Layout;
  private elapsed = 0;

  constructor(given: Layout, preview: Preview, moreFlags: FormatFlag[] = []) {
    const layout = settled(given, preview);
    this.layout = layout;
    this.flags = [...moreFlags, ...flagsOf(layout)];
    this.columns = columnsOf(layout, preview.header);
    this.level = layout.level ?? (layout.offset ? 'blocks' : 'objects');
    this.hasTimes = layout.time !== undefined;
    this.hasOps = layout.op !== undefined;
    this.hasSizes = layout.valueSize !== undefined || layout.keySize !== undefined;
    this.hasTtls = layout.ttl !== undefined;
    this.hasOutcomes = layout.outcome !== undefined;
    this.ops = new OpColumn(layout.op?.words ?? {});
    this.ticksPerSecond = TICKS_PER_SECOND[layout.time?.unit ?? 's'];
    this.numbers = Object.entries(layout.numbers ?? {});
  }

  read(row: Row, sink: RequestSink): void {
    const { layout, numbers } = this;
    row.expectFields(layout.fields[0], layout.fields[1]);
    const op = layout.op && layout.op.column < row.count ? this.ops.read(row, layout.op.column) : Op.unknown;
    for (let i = 0; i < numbers.length; i++) row.integer(numbers[i][1], numbers[i][0]);
    const repeats = layout.repeat === undefined ? 1 : this.repeats(row, layout.repeat);
    const before = sink.requests.length;
    if (repeats === 0) {
      sink.remarks.passOver('rows with a count of 0');
    } else if (op === Op.metadata && sink.takesObjects) {
      sink.remarks.passOver('operations that neither read nor write');
    } else if (op === Op.metadata || (op === Op.expire && layout.offset)) {
      sink.blocks(this.volume(row, sink), Op.metadata, this.time(row), 0, 0);
    } else if (layout.offset) {
      row.expectFields(Math.max(layout.offset.column, layout.size?.column ?? 0) + 1, layout.fields[1]);
      const offset = row.integer(layout.offset.column, 'offset');
      const size = layout.size ? row.integer(layout.size.column, 'size') : 1;
      const time = this.time(row);
      const volume = this.volume(row, sink);
      // A block has no life to end.
      const blockOp = op >= Op.delete ? Op.write : op;
      if (layout.offset.unit === 'blocks' && (layout.size?.unit ?? 'blocks') === 'blocks') {
        sink.blocks(volume, blockOp, time, offset, size);
      } else {
        const sizeBytes = layout.size ? size * bytesOf(layout.size.unit, sink) : 1;
        sink.bytes(volume, blockOp, time, offset * bytesOf(layout.offset.unit, sink), sizeBytes);
      }
    } else if (layout.key !== undefined) {
      checkKey(row, layout.key);
      if (sink.takesObjects) this.describe(row, sink);
      sink.namedObject(this.volume(row, sink), op, this.time(row), row, layout.key, layout.key);
      if (layout.outcome !== undefined && sink.requests.length > before)
        sink.requests.observe(this.outcome(row, layout.outcome, op), sink.groups.ofKey(row.text(layout.key)));
    }
    if (repeats > 1 && sink.requests.length > before) sink.requests.repeatLast(repeats - 1);
    if (before > 0 || !layout.time) return;
    sink.origin = row.origin / this.ticksPerSecond;
    sink.clockStart = layout.time.isGap ? 0 : sink.origin;
  }

  private outcome(row: Row, column: number, op: Op): number {
    if (row.isEmpty(column) || !isRead(op)) return Outcome.unknown;
    const known = this.outcomes.find(row.bytes, row.start(column), row.end(column));
    return known >= 0 ? known : this.outcomes.keep(outcomeInField(row.text(column)));
  }

  private repeats(row: Row, column: number): number {
    const count = row.isEmpty(column) ? 1 : row.integer(column, 'count');
    if (count <= LIMITS.repeats) return count;
    throw new BadRow(
      `a count of ${count} is past the limit of 2^20; if that is no repeat count, name the columns with --columns`,
    );
  }

  private describe(row: Row, sink: RequestSink): void {
    const { keySize, valueSize, ttl } = this.layout;
    const bytesIn = (column: number, what: string): number => (row.isEmpty(column) ? 0 : row.integer(column, what));
    sink.describe(
      keySize === undefined ? 0 : bytesIn(keySize, 'key size'),
      valueSize ? bytesIn(valueSize.column, 'size') * UNIT_BYTES[valueSize.unit] : 0,
      ttl ? row.duration(ttl.column, 'TTL') / TICKS_PER_SECOND[ttl.unit] : 0,
    );
  }

  private time(row: Row): number {
    const { time } = this.layout;
    if (!time) return 0;
    if (!time.isGap) return row.time(time.column) / this.ticksPerSecond;
    this.elapsed += row.duration(time.column, 'gap');
    return this.elapsed / this.ticksPerSecond;
  }

  private volume(row: Row, sink: RequestSink): number {
    return this.layout.volume ? sink.volumes.inRow(row, this.layout.volume, this.volumeName, sink.remarks) : 0;
  }

  /** Host and device names ignore letter case; paths do not. */
  private readonly volumeName = (row: Row, remarks?: Remarks): string => {
    const parts = (this.layout.volume ?? []).map((column) => row.text(column));
    if (parts.includes('')) throw new BadRow(`the ${this.level === 'files' ? 'path' : 'volume'} is empty`);
    if (this.level === 'files') return parts.join('/');
    const legacy = this.layout.volume?.find(
      (column) => !isUtf8(row.bytes.subarray(row.start(column), row.end(column))),
    );
    if (legacy !== undefined)
      remarks?.note(
        `the name ${quote(row.text(legacy))} is not UTF-8, and is read as Latin-1; check that it is no damaged row`,
      );
    const garbled = parts.find((part) => /[^ -~\x80-\ufffc\u{10000}-\u{10ffff}]/u.test(part));
    if (garbled) throw new BadRow(`the volume ${quote(garbled)} holds a stray byte`);
    return parts
      .map((part) =>
        part
          .normalize('NFKC')
          .toLowerCase()
          .replace(/^\+?0*(\d+)([.,]00?)?$/, '$1'),
      )
      .join('_');
  };
}

/** Any text is a key, but not nothing, and not what a spreadsheet has left of a long number. */
export function checkKey(row: Row, column: number): void {
  if (row.isEmpty(column)) throw new BadRow('the key is empty');
  const end = row.end(column);
  if (row.bytes[end - 3] === 43 && isRounded(row.text(column))) throw notANumber('key', row.text(column), 'exact');
}

/** Declares a format of fixed columns. */
export function columnFormat(
  format: Pick<TextFormat, 'name' | 'description' | 'resembles' | 'makesSense' | 'takesObjects'> & {
    separator: ',' | ' ';
    layout: Layout;
  },
): TextFormat {
  return {
    ...format,
    kind: 'text',
    separator: format.separator.charCodeAt(0),
    reader: (preview) => new LayoutReader(format.layout, preview),
  };
}

import { quote } from '../../base/errors.js';
import { BadRow, isRounded, notANumber, type Row, wordCode } from '../bytes/row.js';
import { Op, type RequestSink } from '../requests.js';
import type { Traits } from '../trace.js';
import { DEFAULT_BLOCK_BYTES, SECTOR_BYTES } from '../units.js';
import type { RowReader, TextFormat } from './format.js';
import type { AddressUnit, Layout, OpWords, TimeUnit } from './layout.js';
import { TICKS_PER_SECOND } from './layout.js';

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
    if (this.words.others !== undefined) return this.words.others;
    const expected = `${this.words.read?.[0]} or ${this.words.write?.[0]}`;
    throw new BadRow(`operation ${quote(row.text(column))} is not ${expected}, nor another word for a read or a write`);
  }
}

function bytesOf(unit: AddressUnit, sink: RequestSink): number {
  return unit === 'bytes' ? 1 : unit === 'sectors' ? SECTOR_BYTES : sink.blockBytes;
}

/** The one reader behind every format that is a table of requests. */
export class LayoutReader implements RowReader {
  readonly level: Traits['level'];
  readonly hasTimes: boolean;
  readonly hasOps: boolean;
  readonly hasSizes: boolean;
  readonly hasTtls: boolean;
  private readonly ops: OpColumn;
  private readonly ticksPerSecond: number;
  private readonly numbers: [string, number][];

  constructor(
    private readonly layout: Layout,
    timeUnit: TimeUnit | undefined,
  ) {
    this.level = layout.level ?? (layout.offset ? 'blocks' : 'objects');
    this.hasTimes = layout.time !== undefined;
    this.hasOps = layout.op !== undefined;
    this.hasSizes = layout.valueSize !== undefined || layout.keySize !== undefined;
    this.hasTtls = layout.ttl !== undefined;
    this.ops = new OpColumn(layout.op?.words ?? {});
    this.ticksPerSecond = TICKS_PER_SECOND[timeUnit ?? layout.time?.unit ?? 's'];
    this.numbers = Object.entries(layout.numbers ?? {});
  }

  read(row: Row, sink: RequestSink): void {
    const { layout, numbers } = this;
    row.expectFields(layout.fields[0], layout.fields[1]);
    const op = layout.op && layout.op.column < row.count ? this.ops.read(row, layout.op.column) : Op.unknown;
    for (let i = 0; i < numbers.length; i++) row.integer(numbers[i][1], numbers[i][0]);
    if (op === Op.metadata) {
      if (sink.takesObjects) return;
      sink.blocks(this.volume(row, sink), op, this.time(row), 0, 0);
    } else if (layout.offset) {
      row.expectFields(Math.max(layout.offset.column, layout.size?.column ?? 0) + 1, layout.fields[1]);
      const offset = row.integer(layout.offset.column, 'offset');
      const size = layout.size ? row.integer(layout.size.column, 'size') : 1;
      const time = this.time(row);
      const volume = this.volume(row, sink);
      // A block has no life to end.
      const blockOp = op === Op.delete ? Op.write : op;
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
    }
  }

  private describe(row: Row, sink: RequestSink): void {
    const { keySize, valueSize, ttl } = this.layout;
    const bytesIn = (column: number, what: string): number => (row.isEmpty(column) ? 0 : row.integer(column, what));
    sink.describe(
      keySize === undefined ? 0 : bytesIn(keySize, 'key size'),
      valueSize
        ? bytesIn(valueSize.column, 'size') *
            (valueSize.unit === 'bytes' ? 1 : valueSize.unit === 'sectors' ? SECTOR_BYTES : DEFAULT_BLOCK_BYTES)
        : 0,
      ttl ? row.duration(ttl.column, 'TTL') / TICKS_PER_SECOND[ttl.unit] : 0,
    );
  }

  private time(row: Row): number {
    return this.layout.time ? row.time(this.layout.time.column) / this.ticksPerSecond : 0;
  }

  private volume(row: Row, sink: RequestSink): number {
    return this.layout.volume ? sink.volumes.inRow(row, this.layout.volume, this.volumeName) : 0;
  }

  /** Host and device names ignore letter case; paths do not. */
  private readonly volumeName = (row: Row): string => {
    const parts = (this.layout.volume ?? []).map((column) => row.text(column));
    if (parts.includes('')) throw new BadRow(`the ${this.level === 'files' ? 'path' : 'volume'} is empty`);
    if (this.level === 'files') return parts.join('/');
    const garbled = parts.find((part) => /[\p{Cc}\ufffd]/u.test(part));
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
  format: Pick<TextFormat, 'name' | 'description' | 'resembles'> & { separator: ',' | ' '; layout: Layout },
): TextFormat {
  return {
    ...format,
    kind: 'text',
    separator: format.separator.charCodeAt(0),
    reader: ({ options }) => new LayoutReader(format.layout, options.timeUnit),
  };
}

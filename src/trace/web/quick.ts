// Reads the usual lines of a web log with no string or object for a row. kernels/web.ts finds each line's key, sizes and
// time of day, and a signature of its other fields. The first line with each signature goes to the plain reader, and
// its verdict then holds for all the later ones.

import { aligned, startKernel } from '../../base/kernel.js';
import type { LineReader } from '../formats/format.js';
import { KeyTable } from '../keys/key-table.js';
import { type RequestSink, volumeMark } from '../requests.js';
import { type KernelPlan, PLAN_START } from './kernel-plan.js';
import type { LateFields } from './late-fields.js';
import { objectSize, Verdict, type WebRule } from './rule.js';

interface WebExports {
  scan(layout: number, start: number, end: number, records: number, recordsEnd: number): number;
}

// A record of the kernel's: these are places among its words of 4 bytes, and then among its doubles.
const NEXT_LINE = 0;
const IS_USUAL = 1;
const SIGNATURE = 2;
const KEY = 4;
const GROUP = 6;
const URL_START = 8;
const URL_END = 9;
const TICKS = 5;
const FRACTION = 6;
const SENT = 7;
const WHOLE = 8;
const DECLARED = 9;
const RECORD_WORDS = 20;
/** Few enough to stay in the processor's cache. */
const RECORDS_BYTES = 256 * 4 * RECORD_WORDS;
const MOST_REMEMBERED = 1 << 17;

/** Values by a hash of 64 bits. When it is full, it starts again. */
class Memo<T> {
  private table = new KeyTable();
  private values: T[] = [];

  find(low: number, high: number): T | undefined {
    const id = this.table.find(low, high);
    return id < 0 ? undefined : this.values[id];
  }

  keep(low: number, high: number, value: T): T {
    if (this.table.size === MOST_REMEMBERED) [this.table, this.values] = [new KeyTable(), []];
    this.values[this.table.internOne(Int32Array.of(low, high))] = value;
    return value;
  }
}

class Known extends Verdict {
  /** For a time that is a date, `midnight` is when its day began. */
  constructor(readonly midnight: number | undefined) {
    super();
  }
}

export class QuickReader {
  private readonly verdicts = new Memo<Known>();
  private readonly groups = new Memo<number>();
  // Views of the kernel's memory.
  private bytes: Buffer = Buffer.alloc(0);
  private words: Int32Array = new Int32Array(0);
  private doubles: Float64Array = new Float64Array(0);

  constructor(
    private readonly plan: KernelPlan,
    private readonly rule: WebRule,
    private readonly late: LateFields | undefined,
  ) {}

  read(chunk: Buffer, start: number, end: number, sink: RequestSink, readLine: LineReader): number {
    if (this.rule.columns !== this.plan.columns) return start;
    const text = aligned(PLAN_START + this.plan.bytes.length + 1);
    const textEnd = text + end - start;
    // The kernel reads a little past the end.
    const records = aligned(textEnd + 64);
    const { exports, words } = startKernel<WebExports>('web', records + RECORDS_BYTES + 4 * (end - start) + 64);
    [this.bytes, this.words, this.doubles] = [Buffer.from(words.buffer), words, new Float64Array(words.buffer)];
    this.bytes.set(this.plan.bytes, PLAN_START);
    this.bytes.set(chunk.subarray(start, end), text);
    const first = records >> 2;
    for (let scanned = text; scanned < textEnd; ) {
      const last = exports.scan(this.plan.layout, scanned, textEnd, records, records + RECORDS_BYTES) >> 2;
      const startOf = (at: number): number => (at === first ? scanned : words[at - RECORD_WORDS + NEXT_LINE]);
      for (let at = first; at < last; at += RECORD_WORDS) {
        const from = at;
        at = this.readKnown(from, last, sink);
        const lines = (at - from) / RECORD_WORDS;
        sink.remarks.rows += lines;
        this.late?.look(lines, (i) =>
          this.bytes.subarray(startOf(from + RECORD_WORDS * i), startOf(from + RECORD_WORDS * (i + 1))),
        );
        if (at === last) break;
        this.rule.verdict.isReached = false;
        readLine(startOf(at) - text + start);
        // A W3C log may change its fields on the way. The rest of it is then for the plain reader.
        if (this.rule.columns !== this.plan.columns) return words[at + NEXT_LINE] - text + start;
        this.learn(at);
      }
      scanned = startOf(last);
    }
    return end;
  }

  /** Keeps the plain reader's verdict on a record's line, if that holds for every line with its signature. */
  private learn(at: number): void {
    const { words, rule } = this;
    const { verdict, columns, times } = rule;
    if (
      !words[at + IS_USUAL] ||
      !verdict.isReached ||
      this.verdicts.find(words[at + SIGNATURE], words[at + SIGNATURE + 1])
    )
      return;
    const hasRange = verdict.status === 206 && (columns.range >= 0 || columns['content-range'] >= 0);
    const midnight = verdict.hasTime ? times.midnight(this.doubles[at / 2 + TICKS]) : undefined;
    if (hasRange || Number.isNaN(midnight)) return;
    this.verdicts.keep(words[at + SIGNATURE], words[at + SIGNATURE + 1], Object.assign(new Known(midnight), verdict));
  }

  /** Reads records up to one whose line is for the plain reader, and returns where that one is. */
  private readKnown(first: number, last: number, sink: RequestSink): number {
    const { words, doubles, verdicts } = this;
    const { times, columns, settings } = this.rule;
    let at = first;
    for (; at < last && words[at + IS_USUAL]; at += RECORD_WORDS) {
      const known = verdicts.find(words[at + SIGNATURE], words[at + SIGNATURE + 1]);
      if (!known) break;
      const numbers = at >> 1;
      const time = known.hasTime ? times.of(known.midnight, doubles[numbers + TICKS], doubles[numbers + FRACTION]) : 0;
      if (known.passedOver !== undefined) {
        sink.remarks.passOver(known.passedOver);
        continue;
      }
      const sent = doubles[numbers + SENT];
      sink.describe(
        0,
        objectSize(known, columns, sent, doubles[numbers + WHOLE], doubles[numbers + DECLARED]),
        known.ttl,
      );
      sink.hashedObject(known.volume, known.op, time, words[at + KEY], words[at + KEY + 1]);
      if (settings.hasOutcomes) sink.requests.observe(known.outcome, this.groupOf(at, known.volume, sink));
    }
    return at;
  }

  private groupOf(at: number, volume: number, { groups, volumes }: RequestSink): number {
    const { words } = this;
    const low = words[at + GROUP];
    const high = words[at + GROUP + 1] ^ volumeMark(volume);
    const known = this.groups.find(low, high);
    if (known !== undefined) return known;
    const site = volumes.names[volume] ?? '';
    return this.groups.keep(
      low,
      high,
      groups.ofUrl(volume, site, this.bytes, words[at + URL_START], words[at + URL_END]),
    );
  }
}

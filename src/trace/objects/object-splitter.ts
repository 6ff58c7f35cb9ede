import { grown } from '../../base/memory.js';
import { BATCH_ACCESSES, BORROWED_SIZE, DELETE, EXPIRY, IGNORED, STARTS_REQUEST, WRITE } from '../batch.js';
import { tableForTrace } from '../keys/key-numbers.js';
import type { Requests } from '../requests.js';
import { Op, plainOp } from '../requests.js';
import { Splitter } from '../splitter.js';
import type { ObjectRules } from '../trace.js';
import type { Span } from '../units.js';
import { Lives } from './lives.js';
import { partOf } from './size-guesses.js';

/** Up to this many keys are all remembered, however small the sample. */
const LEAST_KEYS = 2 ** 19;
const BYTES = new Float64Array(BATCH_ACCESSES);

/** An access for each read or write, with its object's size, and a delete for each life that ends. */
export class ObjectSplitter extends Splitter {
  private readonly table = tableForTrace();
  private readonly lives = new Lives();
  private ids = new Int32Array(0);
  /** Whether part of the next request is out: the expiries before it may fill many batches. */
  private isStarted = false;
  private hasTtls = false;
  private lateRows = 0;
  private unsizedRows = 0;
  private rows = 0;
  private room = LEAST_KEYS;
  private hasForgotten = false;
  private borrows = false;

  constructor(
    window: Span | undefined,
    private readonly rules: ObjectRules,
    private readonly hasSizes: boolean,
  ) {
    super(window);
  }

  override finish(): void {
    const { onNotice } = this.rules;
    if (this.hasTtls && this.lateRows > 0) {
      onNotice?.(
        `time steps back at ${this.lateRows} of ${this.rows} rows; for expiry, each has the latest time before it`,
      );
    }
    if (this.borrows) {
      onNotice?.(
        "to bound memory, only sampled keys' sizes were remembered, so the bytes of rows without a size are estimated; raise --max-keys to keep more",
      );
    } else if (this.hasSizes && this.unsizedRows > this.rows / 2) {
      onNotice?.(`${this.unsizedRows} of ${this.rows} rows come before any size of their value, and count it as empty`);
    }
  }

  protected split(requests: Requests, stop: number, endTime: number, room: number): void {
    const { batch, lives, table } = this;
    const { keys, times, ops, details } = requests;
    if (this.request === 0) {
      if (table.size + requests.length > this.room) this.forget(requests.length);
      this.ids = grown(this.ids, requests.length);
      table.intern(keys, requests.length, this.ids);
      lives.prefetch(this.ids, requests.length);
    }
    if (details && !this.hasTtls && !this.rules.ttl)
      this.splitPlain(requests, details, Math.min(stop, this.request + room), endTime);
    for (let i = this.request; i < stop && times[i] < endTime; this.request = ++i) {
      // A row that only sets a TTL gives no entry, and so starts no request.
      if (ops[i] === Op.expire) this.isStarted = true;
      for (;;) {
        if (batch.length === room) return;
        const id = lives.nextExpired(times[i]);
        if (id < 0) break;
        this.push(id, table.keys[2 * id], table.keys[2 * id + 1], DELETE | EXPIRY | IGNORED, 0);
      }
      if (ops[i] === Op.delete) {
        lives.end(this.ids[i]);
        this.push(this.ids[i], keys[2 * i], keys[2 * i + 1], DELETE | IGNORED, 0);
      } else if (ops[i] === Op.expire) {
        if (this.rules.ttl === undefined) lives.renew(this.ids[i], details?.[3 * i + 2] ?? 0);
        this.hasTtls = true;
      } else {
        const isWrite = plainOp(ops[i]) === Op.write;
        const ttl = this.rules.ttl ?? details?.[3 * i + 2] ?? 0;
        const given = details?.[3 * i + 1] ?? 0;
        const valueBytes = lives.use(this.ids[i], ops[i] === Op.write, given, ttl) || (given < 0 ? partOf(given) : 0);
        const bytes = Math.max(1, (details?.[3 * i] ?? 0) + valueBytes + this.rules.overhead);
        const borrows = this.hasForgotten && this.hasSizes && given === 0;
        this.push(
          this.ids[i],
          keys[2 * i],
          keys[2 * i + 1],
          (isWrite ? WRITE : 0) | (borrows ? BORROWED_SIZE : 0),
          bytes,
        );
        this.borrows ||= borrows;
        this.hasTtls ||= ttl > 0;
        if (valueBytes === 0 && given === 0) this.unsizedRows++;
      }
      if (times[i] < lives.now) this.lateRows++;
      this.rows++;
      this.isStarted = false;
    }
  }

  /** The quick way, while nothing can expire: it takes the leading reads and writes that have a size and no TTL. */
  private splitPlain(requests: Requests, details: Float64Array, stop: number, endTime: number): void {
    const { lives, ids, request: first } = this;
    const { times, ops } = requests;
    const { overhead } = this.rules;
    let { now } = lives;
    let i = first;
    for (; i < stop && times[i] < endTime && ops[i] < Op.delete; i++) {
      const given = details[3 * i + 1];
      if (given === 0 || details[3 * i + 2] > 0) break;
      BYTES[i - first] = Math.max(1, details[3 * i] + (lives.use(ids[i], false, given, 0) || partOf(given)) + overhead);
      if (times[i] < now) this.lateRows++;
      else now = times[i];
    }
    lives.now = now;
    this.batch.pushNumberedSingles(requests, ids, BYTES, first, i);
    this.rows += i - first;
    this.request = i;
  }

  /** Makes room for `more` keys. Where the accesses go to a sample, it drops the keys that are not in it. */
  private forget(more: number): void {
    const { table } = this;
    const sample = this.rules.sample?.();
    if (sample && this.room >= 2 * sample.leastRoom) {
      const newIds = new Int32Array(table.size);
      let kept = 0;
      for (let id = 0; id < newIds.length; id++)
        newIds[id] = sample.follows(table.keys[2 * id], table.keys[2 * id + 1]) ? kept++ : -1;
      this.hasForgotten ||= kept < table.size;
      table.renumber(newIds);
      this.lives.renumber(newIds);
    }
    while (table.size + more > 0.75 * this.room) this.room *= 2;
  }

  private push(id: number, low: number, high: number, flags: number, bytes: number): void {
    this.batch.pushNumbered(id, low, high, this.isStarted ? flags : flags | STARTS_REQUEST, bytes);
    this.isStarted = true;
  }
}

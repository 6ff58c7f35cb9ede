import { quote } from '../../base/errors.js';
import type { Row } from '../bytes/row.js';
import { BadRow, notANumber, WHOLE_LINE } from '../bytes/row.js';
import { Outcome } from '../outcomes.js';
import type { Remarks } from '../remarks.js';
import type { RequestSink } from '../requests.js';
import { Op } from '../requests.js';
import type { TextFormat } from './format.js';

const ENTRY = /^ts=(\d+)\.(\d+) gid=\d+ type=(\w+)/;
/** A store looks its key up first, and that is logged as a get. A client's own get comes a round trip earlier. */
const OWN_LOOKUP_SECONDS = 1e-4;

const OUTCOMES = new Map<string | undefined, Outcome>([
  ['found', Outcome.hit],
  ['not_found', Outcome.miss],
  ['expired', Outcome.expired],
  ['flushed', Outcome.expired],
]);

interface Event {
  readonly op: Op;
  readonly key: string;
  readonly connection: string | undefined;
  readonly time: number;
  readonly size: number;
  readonly ttl: number;
  readonly outcome: Outcome;
}

function eventOf(row: Row, remarks: Remarks): (Event & { isKept: boolean }) | undefined {
  const line = row.line();
  const [, seconds, microseconds, type] = ENTRY.exec(line) ?? [];
  const fields = new Map(
    line.split(' ').map((field) => [field.slice(0, field.indexOf('=')), field.slice(field.indexOf('=') + 1)]),
  );
  const isModified = /^(append|prepend|incr|decr)/.test(fields.get('cmd') ?? '');
  const op = { item_get: Op.read, item_store: isModified ? Op.modify : Op.write, deleted: Op.delete }[type];
  if (typeof op !== 'number') {
    if (type) remarks.passOver('other events, such as evictions', true);
    else if (/^\[?skipped[=:]/.test(line)) remarks.passOver('gaps, where memcached dropped lines for a slow reader');
    else if (/^(OK|watch .*|Trying .*|Connect.*|Escape character.*)$/.test(line))
      remarks.passOver("the client's own lines", true);
    else throw new BadRow(`${quote(line)} is not an event as watch prints it`);
    return undefined;
  }
  const key = fields.get('key');
  if (!key) throw new BadRow('the event has no key');
  const [size, ttl] = ['size', 'ttl'].map((name) => {
    const text = fields.get(name) ?? '0';
    if (/^\d+$/.test(text) || (name === 'size' && text === '-1')) return Math.max(0, Number(text));
    throw notANumber(name, text, 'a whole number of 0 or more');
  });
  // The microseconds may be printed without their leading zeros.
  const time = row.secondsSince(Number(seconds) + Number(microseconds) / 1e6);
  const isKept = type !== 'item_store' || fields.get('status') === 'stored';
  const outcome = op === Op.read ? (OUTCOMES.get(fields.get('status')) ?? Outcome.unknown) : Outcome.unknown;
  return { op, key, outcome, connection: fields.get('cfd'), time, size, ttl: op === Op.write ? ttl : 0, isKept };
}

function add({ op, key, time, size, ttl, outcome }: Event, sink: RequestSink): void {
  // Keys are percent-encoded.
  sink.describe(key.replace(/%../g, '%').length, size, ttl);
  sink.textObject(0, op, time, Buffer.from(key));
  sink.requests.observe(outcome, sink.groups.ofKey(key.replace(/%3A/gi, ':')));
}

export const memcachedWatch: TextFormat = {
  kind: 'text',
  name: 'memcached-watch',
  description: "the output of memcached's watch command",
  separator: WHOLE_LINE,
  takesObjects: true,
  announces: (lines) => lines.slice(0, 20).some((line) => ENTRY.test(line)),
  reader() {
    let get: Event | undefined;
    function finish(sink: RequestSink): void {
      const held = get;
      get = undefined;
      if (held) add(held, sink);
    }
    return {
      level: 'objects',
      hasTimes: true,
      hasOps: true,
      hasSizes: true,
      hasTtls: true,
      hasOutcomes: true,
      system: 'memcached',
      finish,
      read(row, sink) {
        const event = eventOf(row, sink.remarks);
        if (!event) return;
        sink.origin = row.origin;
        const isOwn =
          get?.key === event.key && get.connection === event.connection && event.time - get.time < OWN_LOOKUP_SECONDS;
        if (isOwn && event.op !== Op.read) get = undefined;
        finish(sink);
        if (event.op === Op.read) get = event;
        else if (event.isKept) add(event, sink);
        else sink.remarks.passOver('writes that were not stored', true);
      },
    };
  },
};

import { InputError } from '../../base/errors.js';
import { IndexedHeap } from '../../base/heap.js';
import { Clock } from '../clock.js';
import { dateUnit } from '../formats/units.js';
import { RequestSink, Requests } from '../requests.js';
import type { Part, PromptLog } from './log.js';
import type { PromptReading } from './prompts.js';

/** The share of requests, after the conversations begin to run out, that is worth a notice. */
const LONG_TAIL = 0.05;

interface Timed extends Part {
  /** A view of the log's. */
  readonly times: Float64Array;
}

function shift(times: Float64Array, by: number): void {
  for (let i = 0; i < times.length; i++) times[i] += by;
}

const earliest = (times: Float64Array): number => times.reduce((a, b) => Math.min(a, b));

/** Each begins, in the order of reading, as soon as fewer than `atOnce` are running. Returns from when fewer are. */
function schedule(conversations: readonly Timed[], atOnce: number): number {
  const endings = new IndexedHeap();
  for (const [i, { times }] of conversations.entries()) {
    const [slot, start] = i < atOnce ? [i, 0] : [endings.top, endings.topKey];
    shift(times, start - earliest(times));
    endings.set(
      slot,
      times.reduce((a, b) => Math.max(a, b)),
    );
  }
  return endings.topKey;
}

/** One file keeps its order, as any trace does, and its clock is watched in the same way. */
function watchClock(times: Float64Array, onNotice: (message: string) => void): void {
  const sink = new RequestSink(1);
  const clock = new Clock(sink, true);
  sink.clockStart = times[0];
  shift(times, -times[0]);
  clock.mended(Object.assign(new Requests(), { times, volumes: new Int32Array(times.length), length: times.length }));
  for (const notice of clock.notices()) onNotice(notice);
}

/** Puts all the log's times on one clock that starts at 0, and returns its rows in the order of serving. */
export function orderOf(name: string, log: PromptLog, { conversations, to, onNotice }: PromptReading): Int32Array {
  const parts = log.parts
    .map(
      (part, i): Timed => ({ ...part, times: log.times.subarray(part.start, log.parts[i + 1]?.start ?? log.length) }),
    )
    .filter(({ times }) => times.length > 0);
  const times = log.times.subarray(0, log.length);
  const order = Int32Array.from(times.keys());
  const [talk, rows] = [true, false].map((kind) => parts.find(({ isConversation }) => isConversation === kind));
  if (talk && rows)
    throw new InputError(`${name}: ${talk.name} has a conversation and ${rows.name} has rows; they share no clock`);
  if (talk) {
    if (conversations === undefined && parts.length > 1)
      onNotice?.(`${name}: its ${parts.length} conversations all begin together; --conversations N runs N at a time`);
    if (conversations !== undefined && conversations > parts.length)
      onNotice?.(
        `${name}: it has only ${parts.length} of the ${conversations} conversations that were to run at a time`,
      );
    const thinning = Math.ceil(schedule(parts, conversations ?? parts.length));
    const late = times.filter((time) => time >= thinning).length / times.length;
    if (conversations !== undefined && conversations < parts.length && to === undefined && late >= LONG_TAIL)
      onNotice?.(
        `${name}: the last ${Math.round(100 * late)}% of its requests come while fewer than ${conversations} conversations run; --to ${thinning}s leaves them out`,
      );
  } else if (conversations !== undefined) {
    throw new InputError(
      `${name}: --conversations is for records that each hold a list of requests, and these are rows`,
    );
  } else if (parts.length === 1) {
    watchClock(times, (message) => onNotice?.(`${name}: ${message}`));
    return order;
  } else {
    const undated = parts.find((part) => dateUnit(part.times[0]) !== 's');
    if (undated)
      throw new InputError(
        `${name}: its files are merged by their dates, and ${undated.name} has none; name one file, or join them in order`,
      );
    shift(times, -earliest(times));
  }
  return order.sort((a, b) => times[a] - times[b] || a - b);
}

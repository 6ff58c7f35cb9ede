// AssemblyScript. Reduces each line of a web log to a record of numbers, for src/trace/web/quick.ts.
//
// What differs in every row is worked out here: the key, the sizes and the time of day. The fields that take few values
// (method, status, site, outcome, day) are only hashed, into a signature. The plain reader, WebRule, says what each
// signature means. A line that is unusual in any way is marked as such, and the plain reader takes it.

import { hashOf } from './shared/text-hash';
import { cutCombined } from './web/combined';
import {
  CACHEABLE,
  CONTENT_LENGTH,
  clearFields,
  DATE,
  endOf,
  has,
  isEmpty,
  KIND,
  METHOD,
  OBJECT_SIZE,
  OUTCOME,
  QUERY,
  REQUEST,
  SITE,
  SIZE,
  SPARE_SIZE,
  STATUS,
  setSpareStart,
  spareStart,
  startOf,
  TIME,
  TTL,
  URL,
} from './web/fields';
import { cutJson } from './web/json';
import { cutByTemplate } from './web/template';
import {
  byteAt,
  COLON,
  copy,
  find,
  findEither,
  isDigit,
  LINE_FEED,
  POINT,
  QUESTION_MARK,
  SLASH,
  SPACE,
} from './web/text';
import { cutW3c } from './web/w3c';

// The offsets in a record.
const NEXT_LINE = 0;
const IS_USUAL = 4;
const SIGNATURE = 8;
const KEY = 16;
const GROUP = 24;
const URL_START = 32;
const URL_END = 36;
const TICKS = 40;
const FRACTION = 48;
const SENT = 56;
const WHOLE = 64;
const DECLARED = 72;
const RECORD_BYTES: u32 = 80;

// As Layout in src/trace/web/kernel-plan.ts.
const COMBINED: u32 = 0;
const JSON_OBJECT: u32 = 1;
const TEMPLATE: u32 = 2;

const LONGEST_LINE: u32 = 0xffff;
const LONGEST_TIME: u32 = 48;
const LONGEST_EXTENSION: u32 = 6;
/** A size of so many digits is within the limit for an object. */
const SIZE_DIGITS: u32 = 12;
/** A number of so many digits is exact as a double. */
const EXACT_DIGITS: u32 = 15;

let signature: u64 = 0;

function stirred(hash: u64, word: u64): u64 {
  const product = (hash ^ word) * ((u64(0x9e3779b9) << 32) | 0x7f4a7c15);
  return product ^ (product >> 29);
}

/** Adds a text to a hash. Its last bytes share a word with its length, so that two texts cannot run together. */
function withText(hash: u64, start: u32, end: u32): u64 {
  let result = hash;
  let at = start;
  for (; at + 8 <= end; at += 8) result = stirred(result, load<u64>(at));
  const rest = load<u64>(at) & ((u64(1) << u64(8 * (end - at))) - 1);
  return stirred(result, (rest << 8) | u64((end - start) & 255));
}

function sign(start: u32, end: u32): void {
  signature = withText(signature, start, end);
}

function signField(role: u32): void {
  // A field that the line lacks is not the same as an empty one.
  if (has(role)) signature = withText(signature + u64(endOf(role) === 0), startOf(role), endOf(role));
}

let digitsValue: u64 = 0;

/** Returns where a run of digits ends, and leaves its value in `digitsValue`. */
function readDigits(start: u32, end: u32): u32 {
  let value: u64 = 0;
  let at = start;
  for (; at < end && isDigit(byteAt(at)); at++) value = 10 * value + u64(byteAt(at) - 48);
  digitsValue = value;
  return at;
}

/** A count of bytes: 0 for none, and -1 for anything but a few digits. */
function bytesIn(role: u32): f64 {
  if (!has(role) || isEmpty(role)) return 0;
  const end = endOf(role);
  return readDigits(startOf(role), end) === end && end - startOf(role) <= SIZE_DIGITS ? f64(i64(digitsValue)) : -1;
}

function readSizes(record: u32): bool {
  const size = bytesIn(SIZE);
  const sent = size === 0 ? bytesIn(SPARE_SIZE) : size;
  const whole = bytesIn(OBJECT_SIZE);
  const declared = bytesIn(CONTENT_LENGTH);
  store<f64>(record, sent, SENT);
  store<f64>(record, whole, WHOLE);
  store<f64>(record, declared, DECLARED);
  return (!has(SIZE) || endOf(SIZE) > 0) && sent >= 0 && whole >= 0 && declared >= 0;
}

/** Reads a point and digits, if they are there. Returns where they end, or 0 if there are too many. */
function readFraction(record: u32, point: u32, end: u32): u32 {
  store<f64>(record, 0, FRACTION);
  if (point === end || byteAt(point) !== POINT) return point;
  const after = readDigits(point + 1, end);
  let scale: f64 = 1;
  for (let at = point + 1; at < after; at++) scale *= 10;
  store<f64>(record, f64(i64(digitsValue)) / scale, FRACTION);
  return after - point - 1 <= EXACT_DIGITS ? after : 0;
}

/** Two digits, or else 100. */
function pairAt(at: u32): u32 {
  return isDigit(byteAt(at)) && isDigit(byteAt(at + 1)) ? 10 * byteAt(at) + byteAt(at + 1) - 11 * 48 : 100;
}

/** A date with hh:mm:ss gives the seconds since midnight. The rest of its text goes into the signature. */
function readDate(record: u32, start: u32, colon: u32, end: u32): bool {
  // In 15/Nov/2023:22:13:20 the first colon comes before the hour.
  const clock = colon + 6 < end && byteAt(colon + 6) === COLON && isDigit(byteAt(colon + 4)) ? colon + 1 : colon - 2;
  if (clock < start || clock + 8 > end || byteAt(clock + 2) !== COLON || byteAt(clock + 5) !== COLON) return false;
  const before = byteAt(clock - 1);
  if (clock > start && before !== COLON && before !== SPACE && before !== 84) return false;
  const hours = pairAt(clock);
  const minutes = pairAt(clock + 3);
  const seconds = pairAt(clock + 6);
  const zone = readFraction(record, clock + 8, end);
  if (hours > 23 || minutes > 59 || seconds > 59 || zone === 0) return false;
  // AM and PM change what the hour means.
  const letter = byteAt(zone + u32(byteAt(zone) === SPACE)) | 32;
  if (zone < end && (letter === 97 || letter === 112)) return false;
  store<f64>(record, f64(3600 * hours + 60 * minutes + seconds), TICKS);
  sign(start, clock);
  sign(zone, end);
  signField(DATE);
  return true;
}

function readTime(record: u32): bool {
  const start = startOf(TIME);
  const end = endOf(TIME);
  if (end - start > LONGEST_TIME || endOf(DATE) - startOf(DATE) > LONGEST_TIME) return false;
  const colon = find(COLON, start, end);
  if (colon < end) return readDate(record, start, colon, end);
  const point = readDigits(start, end);
  store<f64>(record, f64(digitsValue), TICKS);
  return point - start >= 5 && point - start <= 19 && readFraction(record, point, end) === end;
}

/** The part of a path that names its group, as Groups.ofUrl finds it. */
function groupOf(start: u32, end: u32): u64 {
  const first = start + u32(byteAt(start) === SLASH);
  const mark = findEither(SLASH, QUESTION_MARK, first, end);
  if (mark === end || byteAt(mark) !== SLASH) {
    for (let at = mark - 1; at >= first && mark - at <= LONGEST_EXTENSION; at--)
      if (byteAt(at) === POINT) return withText(0, at, mark);
  }
  return withText(0, first, mark < end ? mark + 1 : first);
}

/** Where the URL of a request line ends, or 0 if its last word is too short to tell. */
function urlEnd(start: u32, end: u32): u32 {
  let word = end;
  while (word > start && byteAt(word - 1) !== SPACE) word--;
  if (word === start) return end;
  if (end - word < 4 || byteAt(word - 2) === SPACE) return 0;
  return byteAt(word) === 72 && byteAt(word + 1) === 84 && byteAt(word + 3) === 80 ? word - 1 : end;
}

/** Where a URL's path starts. Its site, if it has one, goes into the signature. */
function pathStart(start: u32, end: u32): u32 {
  if (byteAt(start) === SLASH) return start;
  const colon = find(COLON, start, min(end, start + 6));
  if (colon + 3 > end || byteAt(colon) !== COLON || byteAt(colon + 1) !== SLASH || byteAt(colon + 2) !== SLASH)
    return start;
  const path = findEither(SLASH, QUESTION_MARK, colon + 3, end);
  sign(colon, path);
  return path;
}

/** As textKey: a plain number keeps its value. */
function keyOf(start: u32, end: u32): i64 {
  const length = end - start;
  const isNumber = length <= EXACT_DIGITS && (byteAt(start) !== 48 || length === 1) && readDigits(start, end) === end;
  return isNumber ? i64(digitsValue) : hashOf(start, length);
}

/** Its plain twin is Target in src/trace/web/target.ts. */
function readTarget(record: u32): bool {
  let start = startOf(URL);
  let end = endOf(URL);
  if (has(REQUEST)) {
    const methodEnd = find(SPACE, startOf(REQUEST), endOf(REQUEST));
    sign(startOf(REQUEST), methodEnd);
    if (!has(URL)) {
      start = methodEnd + 1;
      if (start >= endOf(REQUEST) || byteAt(start) === SPACE) return false;
      end = urlEnd(start, endOf(REQUEST));
    }
  }
  if (end <= start || (has(URL) && isEmpty(URL))) return false;
  start = pathStart(start, end);
  if (start === end) return false;
  if (has(QUERY) && !isEmpty(QUERY)) {
    const query = startOf(QUERY) + u32(byteAt(startOf(QUERY)) === QUESTION_MARK);
    if (query < endOf(QUERY) && find(QUESTION_MARK, start, end) === end) {
      const joined = spareStart();
      const mark = copy(start, end, joined);
      store<u8>(mark, QUESTION_MARK);
      start = joined;
      end = copy(query, endOf(QUERY), mark + 1);
      setSpareStart(end);
    }
  }
  // Squid cuts a URL after its question mark, which gets a notice.
  if (byteAt(end - 1) === QUESTION_MARK) sign(end - 1, end);
  store<i64>(record, keyOf(start, end), KEY);
  store<u64>(record, groupOf(start, end), GROUP);
  store<u32>(record, start, URL_START);
  store<u32>(record, end, URL_END);
  return true;
}

function cut(layout: u32, start: u32, end: u32): bool {
  if (layout === COMBINED) return cutCombined(start, end);
  if (layout === JSON_OBJECT) return cutJson(start, end);
  return layout === TEMPLATE ? cutByTemplate(start, end) : cutW3c(start, end);
}

function readLine(layout: u32, start: u32, lineFeed: u32, record: u32): bool {
  let end = lineFeed;
  while (end > start && (byteAt(end - 1) === SPACE || byteAt(end - 1) === 13)) end--;
  // Other padding, and a byte-order mark, are left to the plain reader.
  if (end === start || end - start > LONGEST_LINE || lineFeed - end > 16) return false;
  if (byteAt(start) <= SPACE || byteAt(start) >= 128 || byteAt(end - 1) < SPACE) return false;
  clearFields();
  if (!cut(layout, start, end)) return false;
  signature = 1;
  if (!readTarget(record) || !readSizes(record) || (has(TIME) && !readTime(record))) return false;
  signField(METHOD);
  signField(STATUS);
  signField(SITE);
  signField(OUTCOME);
  signField(CACHEABLE);
  signField(TTL);
  signField(KIND);
  store<u64>(record, signature, SIGNATURE);
  return true;
}

/**
 * Writes a record for each line from `start` to `end`, as far as there is room. Returns the end of what it wrote.
 * From `recordsEnd` on there must be room for four times the lines.
 */
export function scan(layout: u32, start: u32, end: u32, records: u32, recordsEnd: u32): u32 {
  setSpareStart(recordsEnd);
  let record = records;
  for (let at = start; at < end && record < recordsEnd; record += RECORD_BYTES) {
    const lineFeed = find(LINE_FEED, at, end);
    store<u32>(record, readLine(layout, at, lineFeed, record), IS_USUAL);
    at = lineFeed + 1;
    store<u32>(record, at, NEXT_LINE);
  }
  return record;
}

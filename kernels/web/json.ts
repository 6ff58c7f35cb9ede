// AssemblyScript. Cuts a line that is a JSON object. Its plain twin is JsonCutter in src/trace/bytes/json-cutter.ts.
//
// The plan lists the names that lead to wanted fields, and ends with a 0. Each has four words: its parent's path and
// its length (16 bits each), where its text is, its own path, and a bit for each role that it plays.

import { CUTTER_PLAN, setFields, setSpareStart, spareStart } from './fields';
import {
  BACKSLASH,
  byteAt,
  CLOSE_BRACKET,
  COLON,
  COMMA,
  closingQuote,
  copy,
  find,
  findBreak,
  findEither,
  isDigit,
  OPEN_BRACKET,
  QUOTE,
  SPACE,
} from './text';

const OPEN: u32 = 123;
const CLOSE: u32 = 125;
const NULL: u32 = 0x6c6c756e;
const DEEPEST: u32 = 32;
const UNWANTED: u32 = 0;
const ROOT: u32 = 1;
/** In place of a position: the line is left to the plain reader. */
const UNSURE: u32 = 0;

let rolesFound: u32 = 0;

/** The line feed stops it. Other white space is left to the plain reader. */
function skipSpaces(start: u32): u32 {
  let at = start;
  while (byteAt(at) === SPACE) at++;
  return at;
}

function isSame(first: u32, second: u32, length: u32): bool {
  for (let done: u32 = 0; done < length; done += 16) {
    const differs = i8x16.bitmask(i8x16.ne(v128.load(first + done), v128.load(second + done)));
    if (differs !== 0) return done + ctz(differs) >= length;
  }
  return true;
}

/** The plan's entry for a name, or else the zeros at its end. */
function entryOf(parent: u32, start: u32, length: u32): u32 {
  const head = (parent << 16) | length;
  let entry = CUTTER_PLAN;
  while (load<u32>(entry) !== 0 && !(load<u32>(entry) === head && isSame(start, load<u32>(entry, 4), length)))
    entry += 16;
  return entry;
}

function hexDigit(byte: u32): u32 {
  return isDigit(byte) ? byte - 48 : (byte | 32) - 97 < 6 ? (byte | 32) - 87 : 128;
}

/** The ASCII character that an escape stands for, or 128 or more. */
function escapedAt(at: u32): u32 {
  const letter = byteAt(at + 1);
  if (letter === 117)
    return load<u16>(at + 2) === 0x3030 ? 16 * hexDigit(byteAt(at + 4)) + hexDigit(byteAt(at + 5)) : 128;
  return letter - 97 < 26 ? 128 : letter;
}

function isAscii(start: u32, end: u32): bool {
  for (let at = start; at < end; at += 16) {
    const high = i8x16.bitmask(v128.load(at));
    if (high !== 0) return at + ctz(high) >= end;
  }
  return true;
}

/** Sets the fields to a copy of a string without its escapes. Returns false unless all of it is ASCII. */
function setUnescaped(roles: u32, start: u32, end: u32): bool {
  let out = spareStart();
  for (let at = start; at < end; ) {
    const mark = find(BACKSLASH, at, end);
    out = copy(at, mark, out);
    if (mark === end) break;
    const character = escapedAt(mark);
    if (character >= 128) return false;
    store<u8>(out++, character);
    at = mark + (byteAt(mark + 1) === 117 ? 6 : 2);
  }
  setFields(roles, spareStart(), out);
  setSpareStart(out);
  return isAscii(start, end);
}

/** A string, or a bare word. Returns where it ends. */
function plainValue(start: u32, end: u32, roles: u32): u32 {
  if ((rolesFound & roles) !== 0) return UNSURE;
  rolesFound |= roles;
  if (byteAt(start) !== QUOTE) {
    // A quote ends a word too, but only in a damaged line.
    const after = findBreak(COMMA, CLOSE, CLOSE_BRACKET, start, end);
    if (find(QUOTE, start, after) < after) return UNSURE;
    if (after - start !== 4 || load<u32>(start) !== NULL) setFields(roles, start, after);
    return after;
  }
  const mark = findEither(QUOTE, BACKSLASH, start + 1, end);
  if (byteAt(mark) === QUOTE) {
    setFields(roles, start + 1, mark);
    return mark + 1;
  }
  const closing = closingQuote(mark, end);
  return closing < end && (roles === 0 || setUnescaped(roles, start + 1, closing)) ? closing + 1 : UNSURE;
}

/** An object or a list. Returns where it ends. A list's first item stands for it, unless that is an object. */
function container(opening: u32, end: u32, path: u32, roles: u32, depth: u32): u32 {
  if (depth > DEEPEST) return UNSURE;
  const isObject = byteAt(opening) === OPEN;
  let at = skipSpaces(opening + 1);
  if (isObject && byteAt(at) === CLOSE) return at + 1;
  let innerPath = byteAt(at) === OPEN ? UNWANTED : path;
  let innerRoles = roles;
  while (at < end) {
    if (isObject) {
      if (byteAt(at) !== QUOTE) return UNSURE;
      const nameEnd = findEither(QUOTE, BACKSLASH, at + 1, end);
      if (byteAt(nameEnd) !== QUOTE) return UNSURE;
      if (path !== UNWANTED) {
        const entry = entryOf(path, at + 1, nameEnd - at - 1);
        innerPath = load<u32>(entry, 8);
        innerRoles = load<u32>(entry, 12);
      }
      at = skipSpaces(nameEnd + 1);
      if (byteAt(at) !== COLON) return UNSURE;
      at = skipSpaces(at + 1);
    }
    const first = byteAt(at);
    if (first !== OPEN && first !== OPEN_BRACKET) at = plainValue(at, end, innerRoles);
    else at = container(at, end, innerPath, first === OPEN ? 0 : innerRoles, depth + 1);
    if (at === UNSURE) return UNSURE;
    at = skipSpaces(at);
    if (byteAt(at) !== COMMA) return byteAt(at) === (isObject ? CLOSE : CLOSE_BRACKET) ? at + 1 : UNSURE;
    at = skipSpaces(at + 1);
    innerPath = UNWANTED;
    innerRoles = 0;
  }
  return UNSURE;
}

export function cutJson(start: u32, end: u32): bool {
  rolesFound = 0;
  return byteAt(start) === OPEN && container(start, end, ROOT, 0, 0) === end;
}

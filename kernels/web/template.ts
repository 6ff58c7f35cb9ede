// AssemblyScript. Cuts a line by a template. Its plain twin is TemplateCutter in src/trace/web/template.ts, whose
// regular expression may backtrack. This follows only its first choices, and gives up where one fails.
//
// The plan starts with two words: the number of steps, and whether a run of spaces may hold an empty field. A step is a
// text and then a variable, in five words: where the text starts and ends, the variable's shape, the byte that follows
// it, and a bit for each role that it plays.

import { CUTTER_PLAN, setFields } from './fields';
import { byteAt, COLON, COMMA, closingQuote, DASH, find, findWordEnd, isDigit, POINT, SLASH, SPACE, TAB } from './text';

// In the order of KERNEL_SHAPES in src/trace/web/kernel-plan.ts.
const WORD: u32 = 0;
const SHORTEST_WORD: u32 = 1;
const QUOTED: u32 = 2;
const STATUS: u32 = 3;
const SECONDS: u32 = 4;
const LOCAL_TIME: u32 = 5;
const ISO_TIME: u32 = 6;
const UP_TO_MARK: u32 = 7;

const STEP_BYTES: u32 = 20;
/** In place of a position: the line is left to the plain reader. */
const UNSURE: u32 = 0;

function afterText(text: u32, textEnd: u32, start: u32, end: u32): u32 {
  let at = start;
  for (let i = text; i < textEnd; i++) {
    if (at >= end || byteAt(at++) !== byteAt(i)) return UNSURE;
    if (byteAt(i) !== SPACE) continue;
    while (byteAt(at) === SPACE) at++;
    if (byteAt(at) === TAB) return UNSURE;
  }
  return at;
}

function afterDigits(start: u32): u32 {
  let at = start;
  while (isDigit(byteAt(at))) at++;
  return at;
}

function afterFraction(at: u32): u32 {
  return (byteAt(at) === POINT || byteAt(at) === COMMA) && isDigit(byteAt(at + 1)) ? afterDigits(at + 1) : at;
}

/** After exactly so many digits and then a mark. */
function afterNumber(at: u32, digits: u32, mark: u32): u32 {
  return at !== UNSURE && afterDigits(at) === at + digits && byteAt(at + digits) === mark ? at + digits + 1 : UNSURE;
}

/** After hh:mm:ss, with its fraction and its zone. */
function afterClock(start: u32): u32 {
  const seconds = afterNumber(afterNumber(start, 2, COLON), 2, COLON);
  if (seconds === UNSURE || afterDigits(seconds) !== seconds + 2) return UNSURE;
  const at = afterFraction(seconds + 2);
  if (byteAt(at) === 90) return at + 1;
  const sign = at + u32(byteAt(at) === SPACE);
  if ((byteAt(sign) !== 43 && byteAt(sign) !== DASH) || afterDigits(sign + 1) < sign + 3) return at;
  const minutes = sign + 3 + u32(byteAt(sign + 3) === COLON);
  return afterDigits(minutes) >= minutes + 2 ? minutes + 2 : at;
}

function isLetter(at: u32): bool {
  return (byteAt(at) | 32) - 97 < 26;
}

function afterLocalTime(start: u32): u32 {
  const month = afterNumber(start, 2, SLASH);
  if (month === UNSURE || !isLetter(month) || !isLetter(month + 1) || !isLetter(month + 2)) return UNSURE;
  return byteAt(month + 3) === SLASH ? afterClock(afterNumber(month + 4, 4, COLON)) : UNSURE;
}

function afterWord(start: u32, end: u32): u32 {
  const at = findWordEnd(start, end);
  if (at === end) return at;
  // The word may go on, as a list such as "a, b" or "a : b".
  return byteAt(at) !== SPACE || byteAt(at - 1) === COMMA || byteAt(at + 1) === COLON ? UNSURE : at;
}

function afterQuoted(start: u32, end: u32): u32 {
  const at = closingQuote(start, end);
  const next = byteAt(at + 1);
  return at < end && (at + 1 === end || next === SPACE || next === TAB || next === COMMA || next === 124) ? at : UNSURE;
}

function afterVariable(shape: u32, next: u32, start: u32, end: u32): u32 {
  if (shape === WORD) return afterWord(start, end);
  if (shape === SHORTEST_WORD) return find(next, start, findWordEnd(start, end));
  if (shape === QUOTED) return afterQuoted(start, end);
  if (shape === STATUS) return afterDigits(start) === start + 3 ? start + 3 : UNSURE;
  if (shape === SECONDS) return isDigit(byteAt(start)) ? afterFraction(afterDigits(start)) : UNSURE;
  if (shape === LOCAL_TIME) return afterLocalTime(start);
  if (shape === ISO_TIME) return afterClock(afterNumber(afterNumber(afterNumber(start, 4, DASH), 2, DASH), 2, 84));
  return shape === UP_TO_MARK ? find(next, start, end) : start;
}

function hasTwoSpaces(start: u32, end: u32): bool {
  const spaces = i8x16.splat(i8(SPACE));
  for (let at = start; at < end; at += 16) {
    const found = i8x16.bitmask(v128.and(i8x16.eq(v128.load(at), spaces), i8x16.eq(v128.load(at + 1), spaces)));
    if (found !== 0) return at + ctz(found) < end;
  }
  return false;
}

export function cutByTemplate(start: u32, end: u32): bool {
  if (load<u32>(CUTTER_PLAN, 4) !== 0 && hasTwoSpaces(start, end)) return false;
  const first = CUTTER_PLAN + 8;
  let at = start;
  for (let step = first; step < first + STEP_BYTES * load<u32>(CUTTER_PLAN); step += STEP_BYTES) {
    const from = afterText(load<u32>(step), load<u32>(step, 4), at, end);
    if (from === UNSURE) return false;
    at = afterVariable(load<u32>(step, 8), load<u32>(step, 12), from, end);
    if (at === UNSURE) return false;
    setFields(load<u32>(step, 16), from, at);
  }
  return at === end || byteAt(at) === SPACE || byteAt(at) === TAB;
}

// AssemblyScript. Cuts a line of a W3C log. Its plain twin is W3cCutter in src/trace/web/w3c.ts.
//
// The plan has the number of fields, and then for each a bit for each role that it plays.

import { CUTTER_PLAN, setFields } from './fields';
import { byteAt, findWordEnd, QUOTE, SPACE, TAB } from './text';

const COMMENT: u32 = 35;

export function cutW3c(start: u32, end: u32): bool {
  const separator = byteAt(findWordEnd(start, end));
  if (byteAt(start) === COMMENT || (separator !== TAB && separator !== SPACE)) return false;
  let at = start;
  for (let field: u32 = 1; field <= load<u32>(CUTTER_PLAN); field++) {
    const fieldEnd = findWordEnd(at, end);
    if (fieldEnd <= at || byteAt(at) === QUOTE || (fieldEnd < end && byteAt(fieldEnd) !== separator)) return false;
    setFields(load<u32>(CUTTER_PLAN + 4 * field), at, fieldEnd);
    at = fieldEnd + 1;
  }
  return separator === TAB || at > end;
}

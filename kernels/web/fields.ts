// AssemblyScript. Where the fields of the current line are, by role. A cutter sets them, and kernels/web.ts reads them.

import { byteAt, DASH } from './text';

// In the order of KERNEL_ROLES in src/trace/web/kernel-plan.ts.
export const TIME: u32 = 0;
export const DATE: u32 = 1;
export const REQUEST: u32 = 2;
export const METHOD: u32 = 3;
export const SITE: u32 = 4;
export const URL: u32 = 5;
export const QUERY: u32 = 6;
export const STATUS: u32 = 7;
export const SIZE: u32 = 8;
export const SPARE_SIZE: u32 = 9;
export const OBJECT_SIZE: u32 = 10;
export const CONTENT_LENGTH: u32 = 11;
export const OUTCOME: u32 = 12;
export const CACHEABLE: u32 = 13;
export const TTL: u32 = 14;
export const KIND: u32 = 15;

// The memory starts with the fields' ranges and a cutter's workspace. The caller puts the plan after them: the column
// of each role, or -1, and then whatever else the cutter needs.
const RANGES: u32 = 0;
const RANGES_END: u32 = 128;
export const WORKSPACE: u32 = RANGES_END;
export const WORKSPACE_END: u32 = 1024;
const COLUMNS: u32 = WORKSPACE_END;
export const CUTTER_PLAN: u32 = COLUMNS + 64;

/** Where the next text goes that is not in the line as it stands: one without its escapes, or a path with its query. */
let spare: u32 = 0;

export function spareStart(): u32 {
  return spare;
}

export function setSpareStart(at: u32): void {
  spare = at;
}

export function columnOf(role: u32): i32 {
  return load<i32>(4 * role, COLUMNS);
}

export function has(role: u32): bool {
  return columnOf(role) >= 0;
}

export function clearFields(): void {
  for (let at = RANGES; at < RANGES_END; at += 32) {
    v128.store(at, i32x4.splat(0));
    v128.store(at, i32x4.splat(0), 16);
  }
}

export function setField(role: u32, start: u32, end: u32): void {
  store<u32>(8 * role, start, RANGES);
  store<u32>(8 * role, end, RANGES + 4);
}

/** `roles` has a bit for each role that the field plays. */
export function setFields(roles: u32, start: u32, end: u32): void {
  for (let left = roles; left !== 0; left &= left - 1) setField(ctz(left), start, end);
}

export function startOf(role: u32): u32 {
  return load<u32>(8 * role, RANGES);
}

export function endOf(role: u32): u32 {
  return load<u32>(8 * role, RANGES + 4);
}

/** Logs write a dash for nothing. */
export function isEmpty(role: u32): bool {
  const length = endOf(role) - startOf(role);
  return length === 0 || (length === 1 && byteAt(startOf(role)) === DASH);
}

// Tells kernels/web.ts where the fields of a log are.

import type { Cutter } from '../bytes/cells.js';
import { JsonCutter } from '../bytes/json-cutter.js';
import { CombinedCutter } from './combined.js';
import type { WebColumns, WebRole } from './layout.js';

/** In the order of kernels/web/fields.ts. */
const KERNEL_ROLES: readonly WebRole[] = [
  ...(['time', 'date', 'request', 'method', 'site', 'url', 'query', 'status'] as const),
  ...(['size', 'spare-size', 'object-size', 'content-length', 'outcome', 'cacheable', 'ttl', 'kind'] as const),
];
const Layout = { combined: 0, json: 1 } as const;

/** Where the plan goes in the kernel's memory. */
export const PLAN_START = 1024;

export interface KernelPlan {
  readonly layout: number;
  readonly bytes: Buffer;
}

const wordsOf = (words: readonly number[]): Buffer => Buffer.from(Int32Array.from(words).buffer);

/** A bit for each role whose column passes. */
function rolesWhere(columns: WebColumns, passes: (column: number) => boolean): number {
  return KERNEL_ROLES.reduce(
    (bits, role, i) => (columns[role] >= 0 && passes(columns[role]) ? bits | (1 << i) : bits),
    0,
  );
}

/** As kernels/web/json.ts describes it. `a.b` may be one name, or `b` within `a`, so both are listed. */
function jsonNames(names: readonly string[], columns: WebColumns): Buffer | undefined {
  const wanted = KERNEL_ROLES.flatMap((role) => names[columns[role]] ?? []).map((name) => name.split('.'));
  if (wanted.some((parts) => parts.length > 16 || parts.some((part) => !/^[ -~]+$/.test(part)))) return undefined;
  const prefixes = wanted.flatMap((parts) => parts.map((_, i) => parts.slice(0, i + 1).join('.')));
  // A path's number is its place here, from 1 for the whole object.
  const paths = ['', ...new Set(prefixes)];
  const steps = paths.flatMap((parent, from) =>
    paths.flatMap((path, to) => {
      const lead = parent && `${parent}.`;
      return to > 0 && path.startsWith(lead) ? { from, to, text: path.slice(lead.length) } : [];
    }),
  );
  let textStart = PLAN_START + 4 * KERNEL_ROLES.length + 16 * (steps.length + 1);
  const entries = steps.flatMap(({ from, to, text }) => {
    const roles = rolesWhere(columns, (column) => names[column] === paths[to]);
    textStart += text.length;
    return [((from + 1) << 16) | text.length, textStart - text.length, to + 1, roles];
  });
  return Buffer.concat([wordsOf([...entries, 0, 0, 0, 0]), ...steps.map(({ text }) => Buffer.from(text))]);
}

/** Undefined for a log that the kernel cannot read. */
export function kernelPlan(cutter: Cutter, columns: WebColumns): KernelPlan | undefined {
  if (columns.repeat >= 0) return undefined;
  const places = wordsOf(KERNEL_ROLES.map((role) => columns[role]));
  if (cutter instanceof CombinedCutter) return { layout: Layout.combined, bytes: places };
  const names = cutter instanceof JsonCutter ? jsonNames(cutter.names, columns) : undefined;
  return names && { layout: Layout.json, bytes: Buffer.concat([places, names]) };
}

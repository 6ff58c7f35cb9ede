// Tells kernels/web.ts where the fields of a log are.

import type { Cutter } from '../bytes/cells.js';
import { JsonCutter } from '../bytes/json-cutter.js';
import { CombinedCutter } from './combined.js';
import type { Dialect, WebColumns, WebRole } from './layout.js';
import { QUOTED, SHAPES, SHORTEST_WORD, TemplateCutter, upTo, WORD } from './template.js';

/** In the order of kernels/web/fields.ts. */
const KERNEL_ROLES: readonly WebRole[] = [
  ...(['time', 'date', 'request', 'method', 'site', 'url', 'query', 'status'] as const),
  ...(['size', 'spare-size', 'object-size', 'content-length', 'outcome', 'cacheable', 'ttl', 'kind'] as const),
];
const Layout = { combined: 0, json: 1, template: 2, w3c: 3 } as const;
/** In the order of kernels/web/template.ts. After these come a field up to a mark, and none. */
const KERNEL_SHAPES = [WORD, SHORTEST_WORD, QUOTED, SHAPES.status, SHAPES.msec, SHAPES.time_local, SHAPES.time_iso8601];

/** Where the plan goes in the kernel's memory. */
export const PLAN_START = 1024;
const CUTTER_PLAN = PLAN_START + 4 * KERNEL_ROLES.length;

export interface KernelPlan {
  readonly layout: number;
  readonly columns: WebColumns;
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
  let textStart = CUTTER_PLAN + 16 * (steps.length + 1);
  const entries = steps.flatMap(({ from, to, text }) => {
    const roles = rolesWhere(columns, (column) => names[column] === paths[to]);
    textStart += text.length;
    return [((from + 1) << 16) | text.length, textStart - text.length, to + 1, roles];
  });
  return Buffer.concat([wordsOf([...entries, 0, 0, 0, 0]), ...steps.map(({ text }) => Buffer.from(text))]);
}

/** As kernels/web/template.ts describes it. */
function templateSteps({ parts, hasEmptyFields }: TemplateCutter, columns: WebColumns): Buffer | undefined {
  const texts = parts.filter((_, i) => i % 2 === 0).map((text) => text.replace(/ +/g, ' '));
  if (texts.slice(1, -1).includes('') || texts.some((text) => /\t | \t/.test(text))) return undefined;
  const words = [texts.length, Number(hasEmptyFields)];
  let textStart = CUTTER_PLAN + 8 + 20 * texts.length;
  for (const [column, { length }] of texts.entries()) {
    const next = texts[column + 1]?.[0] ?? '\n';
    const shape = [...KERNEL_SHAPES, upTo(next), undefined].indexOf(parts[2 * column + 1]);
    if (shape < 0) return undefined;
    words.push(
      textStart,
      textStart + length,
      shape,
      next.charCodeAt(0),
      rolesWhere(columns, (each) => each === column),
    );
    textStart += length;
  }
  return Buffer.concat([wordsOf(words), Buffer.from(texts.join(''), 'latin1')]);
}

function cutterPlan(cutter: Cutter, columns: WebColumns): [layout: number, bytes: Buffer | undefined] {
  if (cutter instanceof CombinedCutter) return [Layout.combined, Buffer.alloc(0)];
  if (cutter instanceof JsonCutter) return [Layout.json, jsonNames(cutter.names, columns)];
  if (cutter instanceof TemplateCutter) return [Layout.template, templateSteps(cutter, columns)];
  const roles = cutter.names.map((_, column) => rolesWhere(columns, (each) => each === column));
  return [Layout.w3c, wordsOf([roles.length, ...roles])];
}

/** Undefined for a log that the kernel cannot read. */
export function kernelPlan(cutter: Cutter, columns: WebColumns, dialect: Dialect): KernelPlan | undefined {
  const [layout, bytes] = cutterPlan(cutter, columns);
  if (!bytes || columns.repeat >= 0 || dialect.idleParameters) return undefined;
  return { layout, columns, bytes: Buffer.concat([wordsOf(KERNEL_ROLES.map((role) => columns[role])), bytes]) };
}

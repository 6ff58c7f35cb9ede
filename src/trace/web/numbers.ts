// The numbers in an entry of a web log. Each function throws a BadRow for one that is damaged.

import { quote } from '../../base/errors.js';
import type { Cells } from '../bytes/cells.js';
import { BadRow, notANumber } from '../bytes/row.js';
import { LIMITS } from '../limits.js';

/** 0 where no answer was sent. */
export function statusOf(cells: Cells, column: number): number {
  const status = cells.digits(column);
  if (status >= 0 && status < 1000) return status;
  const text = cells.text(column);
  if (cells.isEmpty(column) || text === '-1') return 0;
  if (/^\d{3}([.,]0+| [A-Za-z].*)$/.test(text)) return Number.parseInt(text, 10);
  if (/^[1-5]\.\d\d0*e\+0?2$/i.test(text)) return Number(text);
  throw new BadRow(`status ${quote(text)} is not a number of three digits`);
}

/** A count of bytes, or 0 for none. */
export function bytesIn(cells: Cells, column: number): number {
  const bytes = cells.digits(column);
  if (bytes >= 0 || cells.isEmpty(column)) return Math.max(0, bytes);
  const text = cells.text(column);
  if (/^(-1|\(null\))$/.test(text)) return 0;
  if (/^\+?\d+([.,]00?)?$/.test(text)) return Number.parseInt(text, 10);
  throw notANumber('size', text, 'a whole number of 0 or more');
}

/** Seconds, or 0 for none. */
export function ttlOf(cells: Cells, column: number): number {
  if (cells.isEmpty(column)) return 0;
  const text = cells.text(column);
  if (/^\d+(\.\d+)?$/.test(text)) return Number(text);
  throw notANumber('TTL', text, 'a number of 0 or more');
}

export function repeatsOf(cells: Cells, column: number): number {
  const count = cells.isEmpty(column) ? 1 : cells.digits(column);
  if (count >= 0 && count <= LIMITS.repeats) return count;
  throw notANumber('count', cells.text(column), 'a whole number of at most 2^20');
}

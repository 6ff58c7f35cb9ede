import { InputError, quote } from '../base/errors.js';

export const DEFAULT_BLOCK_BYTES = 4096;
export const SECTOR_BYTES = 512;

/** A stretch of a trace: a window, a warm-up, or the end of a range. */
export interface Span {
  readonly unit: 'accesses' | 'requests' | 'seconds';
  readonly amount: number;
}

export const DEFAULT_WINDOW: Span = { unit: 'accesses', amount: 400_000 };

const SECONDS = new Map(
  Object.entries({ ns: 1e-9, us: 1e-6, µs: 1e-6, ms: 1e-3, s: 1, sec: 1, min: 60, h: 3600, d: 86_400 }),
);

function splitUnit(text: string): [amount: number, unit: string] {
  const match = /^(\d+(?:\.\d*)?|\.\d+)(e\d+)?\s*([a-zµ]*)$/.exec(text.trim().toLowerCase().replaceAll('_', ''));
  return match ? [Number(match[1] + (match[2] ?? '')), match[3]] : [Number.NaN, ''];
}

function unitBytes(unit: string): number {
  const match = /^(?:([kmgtp])(i?))?b$/.exec(unit);
  if (!match) return Number.NaN;
  return match[1] ? (match[2] ? 1024 : 1000) ** ('kmgtp'.indexOf(match[1]) + 1) : 1;
}

/** Bytes from `4096`, `4KiB` or `1.5GB`. */
export function parseBytes(text: string): number {
  const [amount, unit] = splitUnit(text);
  const bytes = Math.round(amount * (unit ? unitBytes(unit) : 1));
  if (Number.isSafeInteger(bytes) && bytes > 0) return bytes;
  throw new InputError(`${quote(text)} is not a number of bytes; write it like 4096, 64MiB or 1.5GB`);
}

/** Blocks from a count (`4096`) or from bytes with a unit (`64MiB`), rounded down. */
export function parseSize(size: string | number, blockBytes: number): number {
  const [amount, unit] = splitUnit(String(size));
  const blocks = unit ? Math.floor(Math.round(amount * unitBytes(unit)) / blockBytes) : amount;
  if (Number.isSafeInteger(blocks)) return blocks;
  if (blocks > Number.MAX_SAFE_INTEGER) throw new InputError(`${quote(String(size))} is too large a size`);
  const forms = blockBytes === 1 ? 'bytes (4096, 64MiB, 1.5GB)' : 'whole blocks (4096) or bytes (64MiB, 1.5GB)';
  throw new InputError(`${quote(String(size))} is not a size; give ${forms}`);
}

/** A span from `400000` (block accesses), `400000req` or `10min`. */
export function parseSpan(span: string | number): Span {
  const [amount, unit] = splitUnit(String(span));
  const seconds = SECONDS.get(unit);
  if (seconds && Number.isFinite(amount)) return { unit: 'seconds', amount: amount * seconds };
  if (Number.isSafeInteger(amount) && unit === '') return { unit: 'accesses', amount };
  if (Number.isSafeInteger(amount) && unit === 'req') return { unit: 'requests', amount };
  throw new InputError(
    `${quote(String(span))} is not a length; give block accesses (400000), requests (400000req) or time (30s, 10min, 12h)`,
  );
}

export function parseWindow(window: string | number | undefined): Span {
  const span = window === undefined ? DEFAULT_WINDOW : parseSpan(window);
  if (span.amount > 0) return span;
  throw new InputError('a window must be longer than 0');
}

export function formatBytes(bytes: number): string {
  const power = Math.min(5, Math.max(0, Math.floor(Math.log2(bytes) / 10)));
  return `${Number((bytes / 1024 ** power).toPrecision(4))} ${['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'][power]}`;
}

export function formatSeconds(seconds: number): string {
  const unit = ['d', 'h', 'min'].find((each) => seconds >= 2 * (SECONDS.get(each) as number)) ?? 's';
  return `${Number((seconds / (SECONDS.get(unit) as number)).toPrecision(3))} ${unit}`;
}

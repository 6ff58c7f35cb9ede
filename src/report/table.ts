/** Names come from users' files, and must not be able to drive the terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

export const count = (value: number): string => String(Math.round(value)).replace(/\B(?=(\d{3})+$)/g, ',');
/** A count with its noun. */
export const counted = (value: number, one: string, many = `${one}s`): string =>
  `${count(value)} ${Math.round(value) === 1 ? one : many}`;
export const ratio = (value: number): string => value.toFixed(4);
export const percent = (share: number): string => `${(100 * share).toFixed(1).replace(/^-0\.0$/, '0.0')}%`;

export interface Table {
  readonly header: readonly string[];
  readonly rows: readonly (readonly string[])[];
  /** How many columns, from the left, hold names and not numbers. */
  readonly nameColumns: number;
}

export function textTable({ header, rows, nameColumns }: Table): string {
  const lines = [header, ...rows].filter((cells) => cells.length > 0).map((cells) => cells.map(printable));
  const widths = lines[0].map((_, column) => lines.reduce((width, cells) => Math.max(width, cells[column].length), 0));
  const padded = (cell: string, column: number): string =>
    column < nameColumns ? cell.padEnd(widths[column]) : cell.padStart(widths[column]);
  return lines.map((cells) => `${cells.map(padded).join('  ').trimEnd()}\n`).join('');
}

/** A column is left out if it has nothing to show. */
export function tableOf<T>(
  items: readonly T[],
  nameColumns: number,
  columns: Record<string, (item: T) => string | undefined>,
): Table {
  const shown = Object.entries(columns).filter(([, cell]) => items.some((item) => cell(item) !== undefined));
  return {
    header: shown.map(([name]) => name),
    rows: items.map((item) => shown.map(([, cell]) => cell(item) ?? '')),
    nameColumns,
  };
}

export function optional<T>(value: T | undefined | null, format: (value: T) => string): string | undefined {
  return value === undefined || value === null ? undefined : format(value);
}

// Whether a table's numbers make sense in the units that its format, or a default, gives them.

import { InputError } from '../../base/errors.js';
import { quantile } from '../../base/statistics.js';
import { parseDate } from '../bytes/dates.js';
import { Op } from '../requests.js';
import type { Explanation } from '../trace.js';
import { SECTOR_BYTES } from '../units.js';
import type { FormatFlag } from './flags.js';
import type { Preview } from './format.js';
import type { Layout, TimeUnit } from './layout.js';
import { TICKS_PER_SECOND } from './layout.js';

const numbersIn = ({ rows }: Preview, column: number): number[] =>
  rows.map((row) => Number(row[column]?.replace(',', '.') || Number.NaN)).filter(Number.isFinite);

const FINER: readonly TimeUnit[] = ['s', 'ms', 'us', 'ns'];

/** From 2001 to 2065. Windows counts 100 ns from the year 1601. */
export function dateUnit(value: number): TimeUnit | undefined {
  if (value > 1.26e17 && value < 1.47e17) return '100ns';
  return FINER.find((unit) => value / TICKS_PER_SECOND[unit] >= 1e9 && value / TICKS_PER_SECOND[unit] < 3e9);
}

/** `usual`, unless the times cannot be in it. A clock that is `unstated` is taken for a date if it can be one. */
export function believableTimeUnit(preview: Preview, column: number, usual: TimeUnit, isUnstated: boolean): TimeUnit {
  const times = numbersIn(preview, column);
  if (times.length === 0) return 's';
  const typical = quantile(times, 0.5);
  const gap =
    times.length > 3
      ? quantile(
          times.slice(1).map((time, i) => Math.abs(time - times[i])),
          0.25,
        )
      : 0;
  const isBelievable = (unit: TimeUnit): boolean =>
    (dateUnit(typical) === unit || typical / TICKS_PER_SECOND[unit] < 4.3e9) &&
    gap / TICKS_PER_SECOND[unit] < 7 * 86_400;
  if (!isUnstated && isBelievable(usual)) return usual;
  return [dateUnit(typical), usual, ...FINER].find((unit) => unit && isBelievable(unit)) ?? usual;
}

/** Whether a column rises and falls about small values, as the gaps between rows would. */
export function looksLikeGaps(preview: Preview, column: number): boolean {
  const times = numbersIn(preview, column);
  const falls = times.filter((time, i) => time < times[i - 1]).length;
  const rises = times.filter((time, i) => time > times[i - 1]).length;
  const third = Math.ceil(times.length / 3);
  const [early, late] = [times.slice(0, third), times.slice(-third)].map((part) => quantile(part, 0.5));
  const hasTrend = times.length > 30 && Math.max(early, late) > 3 * Math.min(early, late);
  return (
    falls >= 2 &&
    falls > (falls + rises) / 4 &&
    rises >= falls / 3 &&
    Math.min(...times) < quantile(times, 0.5) / 1.5 &&
    !hasTrend
  );
}

function settledAddresses(layout: Layout, preview: Preview): Pick<Layout, 'offset' | 'size'> {
  const { offsetUnit, sizeUnit, onNotice, format } = preview.options;
  const offset = layout.offset && { ...layout.offset, unit: offsetUnit ?? layout.offset.unit };
  const size = layout.size && { ...layout.size, unit: sizeUnit ?? layout.size.unit };
  if (!offset || !size || layout.level === 'files') return { offset, size };
  const [offsets, sizes] = [offset, size].map(({ column }) => numbersIn(preview, column).filter((value) => value > 0));
  const all = (values: number[], step: number): boolean =>
    values.length > 0 && values.every((value) => value % step === 0);
  const isGuessed = { offset: !offsetUnit && offset.unit !== 'bytes', size: !sizeUnit && size.unit !== 'bytes' };
  if (
    isGuessed.offset &&
    all(offsets, SECTOR_BYTES) &&
    all(sizes, SECTOR_BYTES) &&
    (isGuessed.size || all(offsets, 4096))
  ) {
    // Large requests of one size do line up, so that alone is only a doubt.
    if (!format && isGuessed.size && (all([...offsets, ...sizes], 4096) || new Set(sizes).size > 2)) {
      onNotice?.(
        `every offset and size is a multiple of 512, so they are taken as bytes; --offset-unit ${offset.unit} --size-unit ${size.unit} reads them as published`,
      );
      return { offset: { ...offset, unit: 'bytes' }, size: { ...size, unit: 'bytes' } };
    }
    onNotice?.(
      `offsets are taken as ${offset.unit}, but line up as bytes would; if they are, pass --offset-unit bytes${isGuessed.size ? ' --size-unit bytes' : ''}`,
    );
  } else if (isGuessed.offset && offsets.length > 1 && all(offsets, 4096)) {
    onNotice?.(
      `offsets are taken as ${offset.unit}, but all are multiples of 4096; if they are bytes, pass --offset-unit bytes`,
    );
  } else if (isGuessed.size && sizes.length > 1 && all(sizes, 4096)) {
    onNotice?.(
      `sizes are taken as ${size.unit}, but all are multiples of 4096; if they are bytes, pass --size-unit bytes`,
    );
  }
  const areOdd = (values: number[]): boolean =>
    values.filter((value) => value % SECTOR_BYTES !== 0).length > Math.max(1, values.length / 2);
  const odd = [
    !offsetUnit && offset.unit === 'bytes' && areOdd(offsets) && '--offset-unit',
    !sizeUnit && size.unit === 'bytes' && areOdd(sizes) && '--size-unit',
  ].filter(Boolean);
  if (odd.length > 0)
    onNotice?.(
      `values taken as bytes do not line up with sectors; if they count sectors, pass ${odd.join(' sectors ')} sectors`,
    );
  return { offset, size };
}

/** A layout with the user's flags applied, and the rest of its units checked against the first rows. */
export function settled(layout: Layout, preview: Preview): Layout {
  const { timeUnit, sizeUnit, readOp, onNotice } = preview.options;
  let { time, op } = layout;
  if (time) {
    const unit = believableTimeUnit(preview, time.column, time.unit, false);
    const isDate = preview.rows.some((row) => parseDate(row[time?.column ?? 0] ?? ''));
    if (isDate && (timeUnit ?? 's') !== 's')
      throw new InputError('its times are dates, so --time-unit cannot apply; leave it out');
    if (!timeUnit && !isDate && unit !== time.unit)
      onNotice?.(`its times make no sense in ${time.unit}, so they are taken as ${unit}; --time-unit changes that`);
    time = { ...time, unit: isDate ? 's' : (timeUnit ?? unit) };
  }
  if (op && readOp !== undefined) {
    const read = String(readOp)
      .split(',')
      .map((word) => word.trim());
    const { column, words } = op;
    const seen = [...new Set(preview.rows.map((row) => row[column]?.toLowerCase()))];
    if (!read.some((word) => seen.includes(word.toLowerCase())))
      onNotice?.(`no early row has the op of --read-op ${readOp}; they have ${seen.slice(0, 6).join(', ')}`);
    op = {
      column,
      words: {
        read,
        metadata: layout.level === 'files' ? words.metadata : undefined,
        delete: words.delete,
        others: Op.write,
      },
    };
  }
  const valueSize = layout.valueSize && { ...layout.valueSize, unit: sizeUnit ?? layout.valueSize.unit };
  return { ...layout, ...settledAddresses(layout, preview), time, op, valueSize };
}

/** The flags that have something to apply to. */
export function flagsOf({ offset, size, valueSize, time, op }: Layout): FormatFlag[] {
  const flags = { separator: true, offsetUnit: offset, sizeUnit: size ?? valueSize, timeUnit: time, readOp: op };
  return (Object.keys(flags) as (keyof typeof flags)[]).filter((flag) => flags[flag]);
}

export function columnsOf(layout: Layout, header?: readonly string[]): Explanation['columns'] {
  const { offset, size, valueSize, time, ttl, op, key, keySize, repeat, outcome, volume = [], level } = layout;
  const plain = (column: number | undefined): { column: number } | undefined =>
    column === undefined ? undefined : { column };
  const roles: [string, { column: number; unit?: string } | undefined][] = [
    ['offset', offset],
    ['size', size ?? valueSize],
    [time?.isGap ? 'gap' : 'time', time],
    ['ttl', ttl],
    ['op', op],
    ['key', plain(key)],
    ['key-size', plain(keySize)],
    ['repeat', plain(repeat)],
    ['outcome', plain(outcome)],
    ...volume.map((column): [string, { column: number }] => [level === 'files' ? 'path' : 'volume', { column }]),
  ];
  return roles
    .flatMap(([role, at]) => (at ? { column: at.column + 1, name: header?.[at.column], role, unit: at.unit } : []))
    .sort((a, b) => a.column - b.column);
}

import { grown } from '../../base/memory.js';
import { KeySample, renumberRows, type SampleReader, type SampleSettings } from '../../curve/key-sample.js';
import { BIN_STARTS, FINE_BINS, fineBin, scale } from '../../curve/log-histogram.js';
import { COLD } from '../../curve/stack-distance.js';
import { type AccessBatch, IGNORED } from '../../trace/accesses.js';
import { type FrequencyClass, frequencyClasses } from '../frequencies.js';

/** The joint histograms have coarse bins, four to an octave. */
export const COARSE_BINS = 128;

/** The coarse coordinate of a cache size: the distances below it lie in the bins below this. */
export function coarsePosition(size: number): number {
  return 4 * Math.log2(size) + 4;
}

const COARSE_OF_FINE = Uint8Array.from({ length: FINE_BINS }, (_, bin) =>
  Math.min(COARSE_BINS - 1, Math.floor(coarsePosition((BIN_STARTS[bin] + BIN_STARTS[bin + 1]) / 2))),
);

/**
 * Histograms of one quantity over some of the reuses. Stack distance, by which access to its block the reuse is;
 * then that distance split into the blocks that were new to the trace, and those that were not.
 */
export const CHANNELS = [
  'second',
  'third',
  'fourthToEighth',
  'later',
  'secondNewBetween',
  'laterNewBetween',
  'secondOldBetween',
  'laterOldBetween',
] as const;
const NEW_BETWEEN = 4 * COARSE_BINS;
const OLD_BETWEEN = 6 * COARSE_BINS;

/**
 * Histograms of stack distance against something in the block's past: its previous, shortest and longest distance;
 * how many blocks are newer than it; and how many are older.
 */
export const TABLES = ['previous', 'shortest', 'longest', 'newerBlocks', 'olderBlocks'] as const;
/** The five tables are interleaved, as [distance][table][past], so that one reuse touches one stretch of memory. */
export const TABLE_ROW = TABLES.length * COARSE_BINS;

// A key's row: its accesses, three past distances as coarse bins of a byte each, and the keys seen by its last use.
const ROW = 3;
const MAX_COUNT = 2 ** 30;

/** Gathers, in one pass, all that the residual network's features are made from. */
export class ResidualMonitor implements SampleReader {
  cold = 0;
  /** The highest coarse bin that can be in use, plus one. */
  extent = 1;
  readonly distances = new Float64Array(FINE_BINS);
  readonly channels = new Float64Array(CHANNELS.length * COARSE_BINS);
  tables = new Float64Array(0);
  readonly sample: KeySample;
  private rows = new Int32Array(256 * ROW);
  private keysSeen = 0;

  constructor(settings: SampleSettings = {}) {
    this.sample = new KeySample(settings, true);
  }

  add(batch: AccessBatch): void {
    this.sample.feed(batch, this);
  }

  take(count: number): void {
    const { ids, flags, distances, rate, table } = this.sample;
    const stretch = 1 / rate;
    this.rows = grown(this.rows, ROW * table.size);
    this.extent = Math.max(this.extent, COARSE_OF_FINE[fineBin(table.size * stretch)] + 1);
    this.tables = grown(this.tables, Math.max(64, this.extent) * TABLE_ROW);
    const { rows, channels, tables, distances: fine } = this;
    const coarse = COARSE_OF_FINE;
    let seen = this.keysSeen;
    let cold = 0;
    for (let i = 0; i < count; i++) {
      const id = ids[i];
      const row = ROW * id;
      const distance = distances[i];
      if (distance === COLD) {
        rows[row] = 1;
        rows[row + 2] = ++seen;
        if (!(flags[i] & IGNORED)) cold++;
        continue;
      }
      const uses = rows[row];
      const past = rows[row + 1];
      const newBetween = seen - rows[row + 2];
      const finer = fineBin(distance * stretch);
      const bin = coarse[finer];
      const shortest = uses === 1 ? bin : Math.min(bin, (past >> 8) & 255);
      rows[row] = Math.min(MAX_COUNT, uses + 1);
      rows[row + 1] = bin | (shortest << 8) | (Math.max(bin, past >> 16) << 16);
      rows[row + 2] = seen;
      if (flags[i] & IGNORED) continue;

      const cells = bin * TABLE_ROW;
      const later = uses === 1 ? 0 : COARSE_BINS;
      fine[finer] += stretch;
      channels[(uses < 3 ? uses - 1 : uses < 8 ? 2 : 3) * COARSE_BINS + bin] += stretch;
      channels[NEW_BETWEEN + later + coarse[fineBin(newBetween * stretch)]] += stretch;
      channels[OLD_BETWEEN + later + coarse[fineBin((distance - newBetween) * stretch)]] += stretch;
      tables[cells + 3 * COARSE_BINS + coarse[fineBin((seen - 1 - id) * stretch)]] += stretch;
      tables[cells + 4 * COARSE_BINS + coarse[fineBin(id * stretch)]] += stretch;
      if (uses === 1) continue;
      tables[cells + (past & 255)] += stretch;
      tables[cells + COARSE_BINS + ((past >> 8) & 255)] += stretch;
      tables[cells + 2 * COARSE_BINS + (past >> 16)] += stretch;
    }
    this.keysSeen = seen;
    this.cold += cold * stretch;
  }

  renumber(newIds: Int32Array): void {
    const keptBelow = new Int32Array(newIds.length + 1);
    for (let id = 0; id < newIds.length; id++) keptBelow[id + 1] = keptBelow[id] + (newIds[id] < 0 ? 0 : 1);
    for (let id = 0; id < newIds.length; id++) this.rows[ROW * id + 2] = keptBelow[this.rows[ROW * id + 2]];
    renumberRows(this.rows, ROW, newIds);
    this.keysSeen = keptBelow[newIds.length];
  }

  fade(factor: number): void {
    this.cold *= factor;
    for (const histogram of [this.distances, this.channels, this.tables]) scale(histogram, factor);
  }

  frequencyClasses(): FrequencyClass[] {
    return frequencyClasses(this.rows, ROW, this.keysSeen);
  }
}

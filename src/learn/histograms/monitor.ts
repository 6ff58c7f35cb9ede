import { Keeps } from '../../curve/exact/key-stack.js';
import { BlockDraw } from '../../curve/probe/block-draw.js';
import { KeySample, type SampleReader } from '../../curve/sampling/key-sample.js';
import { BIN_STARTS, FINE_BINS, fineBin, scale } from '../../curve/sampling/log-histogram.js';
import type { Sample } from '../../curve/sampling/sample-size.js';
import type { AccessBatch } from '../../trace/batch.js';
import type { MonitorSettings } from '../architecture.js';
import { probeSettingsOf } from '../effort.js';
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

/**
 * Histograms of stack distance against something in the block's past: its previous, shortest and longest distance;
 * how many blocks are newer than it; and how many are older.
 */
export const TABLES = ['previous', 'shortest', 'longest', 'newerBlocks', 'olderBlocks'] as const;
/** The five tables are interleaved, as [distance][table][past], so that one reuse touches one stretch of memory. */
export const TABLE_ROW = TABLES.length * COARSE_BINS;

// The monitor's words in a key's row: its accesses; its previous, shortest and longest distance, as a coarse bin in a
// byte each; and the number of keys that had been seen by its last use.
const USES = 3;
const KEYS_SEEN = 5;

// Its space in the kernel's memory: COARSE_OF_FINE, and then the histograms, as doubles.
const CHANNEL_CELLS = CHANNELS.length * COARSE_BINS;
const SPACE_BYTES = FINE_BINS + 8 * (FINE_BINS + CHANNEL_CELLS + COARSE_BINS * TABLE_ROW);

export interface Histograms {
  /** The highest coarse bin that can be in use, plus one. */
  readonly extent: number;
  /** Stack distances, in fine bins. */
  readonly distances: Float64Array;
  readonly channels: Float64Array;
  readonly tables: Float64Array;
}

/** Gathers, in one pass of kernels/stack.ts, all that the residual network's features are made from. */
export class ResidualMonitor implements SampleReader {
  cold = 0;
  readonly keys: KeySample;
  /** Absent if only the base curve is wanted. */
  readonly draw: BlockDraw | undefined;
  private extent = 1;
  private keysSeen = 0;

  constructor(settings: MonitorSettings) {
    this.keys = new KeySample({ ...settings, rate: undefined }, Keeps.history, SPACE_BYTES);
    this.keys.stack.space.set(COARSE_OF_FINE);
    const forProbe = probeSettingsOf(settings, () => [this.footprint(), 1]);
    this.draw = settings.baseOnly ? undefined : new BlockDraw(this.keys, forProbe);
  }

  add(batch: AccessBatch): void {
    this.keys.feed(batch, this);
  }

  footprint(): number {
    return this.keys.footprint();
  }

  sample(): Sample {
    return this.keys.extent();
  }

  take(count: number): void {
    const { stack, flags, rate } = this.keys;
    this.cold += stack.monitor(flags, count, this.keysSeen, 1 / rate, this.draw !== undefined) / rate;
    this.draw?.take(count);
    this.keysSeen = stack.size;
    this.extent = Math.max(this.extent, COARSE_OF_FINE[fineBin(1.01 * this.keys.footprint())] + 1);
  }

  renumber(newIds: Int32Array): void {
    const { rows, keeps } = this.keys.stack;
    const keptBelow = new Int32Array(newIds.length + 1);
    for (let id = 0; id < newIds.length; id++) keptBelow[id + 1] = keptBelow[id] + (newIds[id] < 0 ? 0 : 1);
    for (let at = KEYS_SEEN; at < newIds.length * keeps; at += keeps) rows[at] = keptBelow[rows[at]];
    this.keysSeen = keptBelow[newIds.length];
    this.draw?.renumber(newIds);
  }

  fade(factor: number): void {
    const { distances, channels, tables } = this.histograms();
    this.cold *= factor;
    this.draw?.probe.fade(factor);
    for (const histogram of [distances, channels, tables]) scale(histogram, factor);
  }

  /** These are views, valid until the next `add`. */
  histograms(): Histograms {
    const { extent } = this;
    const { buffer, byteOffset } = this.keys.stack.space;
    const cells = new Float64Array(buffer, byteOffset + FINE_BINS, FINE_BINS + CHANNEL_CELLS + extent * TABLE_ROW);
    const channels = cells.subarray(FINE_BINS, FINE_BINS + CHANNEL_CELLS);
    return {
      extent,
      distances: cells.subarray(0, FINE_BINS),
      channels,
      tables: cells.subarray(FINE_BINS + CHANNEL_CELLS),
    };
  }

  frequencyClasses(): FrequencyClass[] {
    const { rows, keeps, size } = this.keys.stack;
    return frequencyClasses(rows.subarray(USES), keeps, size);
  }
}

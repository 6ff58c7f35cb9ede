import { clamp, Z_90 } from '../../base/statistics.js';
import { type MissCount, ofBlocks } from '../../curve/exact/recording.js';
import { DEPTH_EDGES } from '../../curve/probe/depths.js';
import type { Samples } from '../../curve/probe/probe.js';
import { BIN_STARTS, FINE_BINS, fineBin, tailAt } from '../../curve/sampling/log-histogram.js';
import type { Inputs, Monitor, MonitorSettings } from '../architecture.js';
import { accessesToHottest, type FrequencyClass } from '../frequencies.js';
import {
  CHANNELS,
  COARSE_BINS,
  coarsePosition,
  type Histograms,
  ResidualMonitor,
  TABLE_ROW,
  TABLES,
} from './monitor.js';

// Every feature is relative to the cache size c, so one network serves any size and any window length. Most are the
// weight of the reuses in a band of distances, which runs from one edge to the next, or from the last edge up.

/** Multiples of c. They crowd around 1, where a loop puts a cliff. */
const FINE_EDGES = [
  1 / 16,
  1 / 8,
  0.18,
  0.25,
  0.35,
  0.5,
  0.6,
  0.7,
  0.8,
  0.9,
  0.97,
  1,
  1.03,
  1.1,
  1.25,
  1.5,
  2,
  2.8,
  4,
  8,
  16,
];
/** These and the rest are in quarter octaves from c. */
const CHANNEL_EDGES = [-12, -8, -6, -4, -2, 0, 2, 4, 8, 12];
const TABLE_EDGES = [-8, -4, -2, 0, 2, 4, 8];
/** For each table, where its other axis is cut into four. */
const PAST_EDGES = [
  [-8, -4, 0],
  [-8, -4, 0],
  [-8, -4, 0],
  [-6, 0, 6],
  [-4, 0, 4],
];
const HOTTEST_EDGES = [-12, -8, -4, 0, 4, 8];

const LATTICE_FEATURES = [
  ...CHANNELS.flatMap((channel) => CHANNEL_EDGES.map((edge) => `${channel}[${edge}]`)),
  ...TABLES.flatMap((table) => TABLE_EDGES.flatMap((edge) => [0, 1, 2, 3].map((past) => `${table}[${edge},${past}]`))),
  ...HOTTEST_EDGES.map((edge) => `outsideHottest[${edge}]`),
];
const BANDED = LATTICE_FEATURES.length - HOTTEST_EDGES.length;

export const HISTOGRAM_FEATURES: readonly string[] = [
  ...LATTICE_FEATURES,
  ...FINE_EDGES.map((edge) => `distance[${edge}]`),
  'coldMisses',
  'lruMisses',
  'sizeOverFootprint',
  'smallSize',
  'seenOnce',
  'seenTwice',
];

export const LATTICE_WIDTH = LATTICE_FEATURES.length;

/** Writes the features from `distance[…]` to `lruMisses`, and returns where they end. `tail` is the weight of the reuses beyond a size. */
export function writeDistances(
  tail: (size: number) => number,
  cold: number,
  size: number,
  row: Float32Array,
  start: number,
): number {
  const perWeight = 1 / (cold + tail(size / 8) || 1);
  let at = start;
  let from = tail(size * FINE_EDGES[0]);
  for (let edge = 1; edge <= FINE_EDGES.length; edge++) {
    const next = edge < FINE_EDGES.length ? tail(size * FINE_EDGES[edge]) : 0;
    // The lowest band lies outside the unit, and can dwarf it.
    row[at++] = Math.sqrt(clamp((from - next) * perWeight, 0, 2));
    from = next;
  }
  row[at++] = cold * perWeight;
  row[at++] = (cold + tail(size)) * perWeight;
  return at;
}

/** Each cell plus all that follow it, in rows of `width`. */
function suffixSums(values: Float64Array, width: number): Float64Array {
  const sums = new Float64Array((values.length / width) * (width + 1));
  for (let row = 0; row < values.length / width; row++) {
    const at = row * (width + 1);
    for (let i = width - 1; i >= 0; i--) sums[at + i] = sums[at + i + 1] + values[row * width + i];
  }
  return sums;
}

/** A closed window: the monitor's histograms in cumulative form, from which features at any size follow quickly. */
export class Profile {
  readonly footprint: number;
  readonly coldMissRatio: number;
  readonly rate: number;
  readonly samples: Samples | undefined;
  private readonly cold: number;
  private readonly fineTails: Float64Array;
  private readonly seenOnce: number;
  private readonly seenTwice: number;
  /** The coarse features, unscaled, at each whole coarse position. Other sizes lie between two of these. */
  private readonly lattice: Float32Array;
  private readonly positions: number;

  constructor(
    monitor: ResidualMonitor,
    readonly accesses: number,
  ) {
    const histograms = monitor.histograms();
    // A monitor without a probe is there for the base curve alone.
    const classes = monitor.draw ? monitor.frequencyClasses() : [];
    const { size } = monitor.keys.stack;
    const shareSeen = (times: number): number =>
      (classes.find((each) => each.frequency === times)?.blocks ?? 0) / (size || 1);
    this.rate = monitor.keys.rate;
    this.footprint = monitor.keys.footprint();
    this.cold = monitor.cold;
    this.coldMissRatio = Math.min(1, monitor.cold / (accesses || 1));
    this.fineTails = suffixSums(histograms.distances, FINE_BINS);
    this.seenOnce = shareSeen(1);
    this.seenTwice = shareSeen(2);
    this.positions = monitor.draw ? histograms.extent + 16 : 0;
    this.lattice = new Float32Array(this.positions * LATTICE_FEATURES.length);
    const lruMisses = (): MissCount[] => DEPTH_EDGES.map((edge) => ofBlocks(accesses * this.lruMissRatio(edge)));
    this.samples = monitor.draw?.probe.samples(ofBlocks(accesses), lruMisses);
    if (!monitor.draw) return;
    this.fillChannels(histograms);
    this.fillTables(histograms);
    this.fillHottest(classes, size);
  }

  lruMissRatio(size: number): number {
    return Math.min(1, (this.cold + tailAt(this.fineTails, size)) / (this.accesses || 1));
  }

  /** How far off that can be, for not knowing where in its bin each distance lay. */
  lruResolution(size: number): number {
    const [bin, tail] = [fineBin(size), tailAt(this.fineTails, size)];
    const farthest = Math.max(this.fineTails[bin] - tail, tail - this.fineTails[bin + 1]);
    return size === BIN_STARTS[bin] ? 0 : farthest / (this.accesses || 1);
  }

  /**
   * The share of accesses that are in play at this size. Features and outputs are measured in it, since reuses far
   * shorter than the cache hit under any policy, and only dilute the rest.
   */
  unit(size: number): number {
    return Math.max(1e-9, this.lruMissRatio(size / 8));
  }

  /** The inputs at some sizes, in rows of `width` that start with HISTOGRAM_FEATURES; with a width of 0, no features. */
  inputs(sizes: readonly number[], width: number): Inputs {
    const { rate, footprint } = this;
    const features = new Float32Array(sizes.length * width);
    const [base, unit, slack] = [0, 1, 2].map(() => new Float32Array(sizes.length));
    // A sample of n keys gives a ratio to about 1 ÷ √n of itself, and stretches the size axis by as much.
    const noise = (keys: number): number => Z_90 * Math.sqrt((1 - rate) / Math.max(1, keys * rate));
    for (const [i, size] of sizes.entries()) {
      base[i] = this.lruMissRatio(size);
      unit[i] = this.unit(size);
      slack[i] = this.lruResolution(size);
      if (width > 0) this.write(size, features, i * width);
      if (rate < 1) slack[i] += base[i] * noise(footprint) + (base[i] - this.lruMissRatio(size * (1 + noise(size))));
    }
    return { features, sizes, base, unit, slack, floor: this.coldMissRatio, footprint };
  }

  /** Writes the features at `size`, in the order of HISTOGRAM_FEATURES, from `row[start]` on. */
  write(size: number, row: Float32Array, start: number): void {
    const { lattice, fineTails } = this;
    const width = LATTICE_FEATURES.length;
    const perWeight = 1 / (this.cold + tailAt(fineTails, size / 8) || 1);
    const position = clamp(coarsePosition(size), 0, this.positions - 1.001);
    const below = Math.floor(position) * width;
    const upper = (position - Math.floor(position)) * perWeight;
    const lower = perWeight - upper;
    // Square roots spread out the small weights, which are most of them.
    for (let i = 0; i < BANDED; i++)
      row[start + i] = Math.sqrt(lower * lattice[below + i] + upper * lattice[below + width + i]);
    for (let i = BANDED; i < width; i++) {
      const outside = lower * lattice[below + i] + upper * lattice[below + width + i];
      row[start + i] = outside / (1 + outside);
    }
    let at = writeDistances((at) => tailAt(fineTails, at), this.cold, size, row, start + width);
    row[at++] = Math.sqrt(Math.min(1, size / this.footprint));
    row[at++] = 1 / Math.sqrt(Math.max(1, size));
    row[at++] = this.seenOnce;
    row[at] = this.seenTwice;
  }

  private fillChannels({ channels }: Histograms): void {
    const tails = suffixSums(channels, COARSE_BINS);
    const tail = (channel: number, bin: number): number =>
      tails[channel * (COARSE_BINS + 1) + clamp(bin, 0, COARSE_BINS)];
    for (let position = 0; position < this.positions; position++) {
      let at = position * LATTICE_FEATURES.length;
      for (let channel = 0; channel < CHANNELS.length; channel++) {
        for (let edge = 0; edge < CHANNEL_EDGES.length; edge++) {
          const end = edge + 1 < CHANNEL_EDGES.length ? position + CHANNEL_EDGES[edge + 1] : COARSE_BINS;
          this.lattice[at++] = tail(channel, position + CHANNEL_EDGES[edge]) - tail(channel, end);
        }
      }
    }
  }

  private fillTables({ tables, extent }: Histograms): void {
    const side = extent + 1;
    const tails = new Float64Array(side * side);
    for (let table = 0; table < TABLES.length; table++) {
      for (let distance = extent - 1; distance >= 0; distance--) {
        let rowTail = 0;
        for (let past = extent - 1; past >= 0; past--) {
          rowTail += tables[distance * TABLE_ROW + table * COARSE_BINS + past];
          tails[distance * side + past] = tails[(distance + 1) * side + past] + rowTail;
        }
      }
      for (let position = 0; position < this.positions; position++) {
        let at =
          position * LATTICE_FEATURES.length + CHANNELS.length * CHANNEL_EDGES.length + table * 4 * TABLE_EDGES.length;
        for (let edge = 0; edge < TABLE_EDGES.length; edge++) {
          const from = side * clamp(position + TABLE_EDGES[edge], 0, extent);
          const to =
            side * (edge + 1 < TABLE_EDGES.length ? clamp(position + TABLE_EDGES[edge + 1], 0, extent) : extent);
          let band = tails[from] - tails[to];
          for (let past = 0; past < 4; past++) {
            const end = past < 3 ? clamp(position + PAST_EDGES[table][past], 0, extent) : extent;
            const beyond = tails[from + end] - tails[to + end];
            this.lattice[at++] = Math.max(0, band - beyond);
            band = beyond;
          }
        }
      }
    }
  }

  /** The reuses that a cache would miss if it held the hottest blocks for good. */
  private fillHottest(classes: readonly FrequencyClass[], blocks: number): void {
    const uses = accessesToHottest(classes, blocks);
    // Per-key counts neither fade nor leave out ignored accesses, so they are brought to the histograms' weight.
    const weight = this.fineTails[0] / (uses - blocks || 1);
    const [first, last] = [HOTTEST_EDGES[0], HOTTEST_EDGES[HOTTEST_EDGES.length - 1]];
    const outside = Array.from({ length: this.positions + last - first }, (_, i) => {
      const held = Math.min(blocks, 2 ** ((i + first - 4) / 4) * this.rate);
      return Math.max(0, uses - blocks - (accessesToHottest(classes, held) - held)) * weight;
    });
    for (let position = 0; position < this.positions; position++) {
      for (let edge = 0; edge < HOTTEST_EDGES.length; edge++) {
        this.lattice[position * LATTICE_FEATURES.length + BANDED + edge] =
          outside[position + HOTTEST_EDGES[edge] - first];
      }
    }
  }
}

/** A monitor of blocks, for a feature set that makes its inputs from a profile. */
export function histogramMonitor(
  settings: MonitorSettings,
  inputsFrom: (profile: Profile, seen: number) => ReturnType<Monitor['close']>,
): Monitor {
  const monitor = new ResidualMonitor(settings);
  const close = (accesses: number) => inputsFrom(new Profile(monitor, accesses), monitor.draw?.probe.seen ?? accesses);
  return Object.assign(monitor, { close });
}

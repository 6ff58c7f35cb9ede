import { IGNORED } from '../../trace/batch.js';
import { AccessSample } from './access-sample.js';
import type { KeySample, SampleReader } from './key-sample.js';
import { LOT_RANGE, lotOf, Serials } from './serial-lots.js';

/** Draws, by their order of appearance, some of the keys whose stack distances are being measured. */
export class BlockDraw implements SampleReader {
  readonly accesses: AccessSample;
  /** The accesses of the whole trace so far. */
  seen = 0;
  private readonly serials = new Serials();

  constructor(
    private readonly keys: KeySample,
    private readonly seed = 0,
  ) {
    this.accesses = new AccessSample({ chanceOf: () => keys.rate, holds: (low, high) => keys.holds(low, high) }, 1);
  }

  take(count: number): void {
    const { accesses } = this;
    const { stack, flags, rate } = this.keys;
    const { ids, distances, rows, keeps } = stack;
    const serials = this.serials.upTo(stack.size);
    const limit = accesses.threshold * LOT_RANGE;
    const offset = (1 + Math.imul(this.seed, 0x2545f491)) | 0;
    for (let i = 0; i < count; i++) {
      const id = ids[i];
      const lot = lotOf((serials ? serials[id] : id) + offset);
      // The low bits go, since a need is kept as a float32, which must not round it up to the threshold.
      if (lot < limit)
        accesses.push(
          rows[id * keeps],
          rows[id * keeps + 1],
          (lot & ~63) / LOT_RANGE,
          distances[i] / rate,
          flags[i] & IGNORED ? 0 : 1,
        );
    }
    this.seen += count / rate;
  }

  renumber(newIds: Int32Array): void {
    this.serials.renumber(newIds);
    this.accesses.sift();
  }
}

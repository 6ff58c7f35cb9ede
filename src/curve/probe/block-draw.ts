import { IGNORED } from '../../trace/batch.js';
import type { KeySample, SampleReader } from '../sampling/key-sample.js';
import { lotOf } from './held-accesses.js';
import { Probe, type ProbeSettings } from './probe.js';

/** Gives a probe the accesses to blocks whose stack distances are being measured. */
export class BlockDraw implements SampleReader {
  readonly probe: Probe;
  private met = 0;

  constructor(
    private readonly keys: KeySample,
    settings: ProbeSettings,
  ) {
    this.probe = new Probe({ chanceOf: () => keys.rate, holds: (low, high) => keys.holds(low, high) }, settings);
  }

  take(count: number): void {
    const { held } = this.probe;
    const { stack, flags, rate } = this.keys;
    const { ids, distances, rows, keeps } = stack;
    for (let i = 0; i < count; i++) {
      const id = ids[i];
      if (distances[i] < 0 && held.isNew(id)) held.meet(id, rows[id * keeps], rows[id * keeps + 1], lotOf(++this.met));
      if (held.holds(id)) held.push(id, distances[i] / rate, flags[i] & IGNORED ? 0 : 1);
    }
    this.probe.seen += count / rate;
    this.probe.trim();
  }

  renumber(newIds: Int32Array): void {
    this.probe.held.renumber(newIds);
  }
}

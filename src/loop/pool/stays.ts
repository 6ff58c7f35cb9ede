import { grown } from '../../base/grown.js';
import { HELD, OPEN } from './age-counts.js';
import type { ReuseMonitor } from './reuse-monitor.js';

const NO_USES = new Float64Array(0);
const NO_HASHES = new Int32Array(0);

/** When each of a tenant's entries was last used. It tells the tenant's monitor of every stay that begins or ends. */
export class Stays {
  /** No id is this high. */
  ids = 0;
  /** The clock at an entry's last use plus one, or 0 if it is not held. It is negative if that use was a glance. */
  private uses = NO_USES;
  private hashes = NO_HASHES;

  constructor(private readonly monitor: ReuseMonitor) {}

  holds(id: number): boolean {
    return id < this.ids && this.uses[id] !== 0;
  }

  hashOf(id: number): number {
    return this.hashes[id];
  }

  ageOf(id: number): number {
    return this.monitor.ageOf(this.usedAt(id));
  }

  /** Whether its last use was one that its policy did not hear of. */
  wasGlanced(id: number): boolean {
    return this.uses[id] < 0;
  }

  setGlanced(id: number, isGlanced: boolean): void {
    this.uses[id] = (isGlanced ? -1 : 1) * (this.usedAt(id) + 1);
  }

  /** Call this first for any id, as it also makes room. */
  setHash(id: number, hash: number): void {
    if (id >= this.ids) {
      this.ids = id + 1;
      this.uses = grown(this.uses, Math.max(8, this.ids));
      this.hashes = grown(this.hashes, this.uses.length);
    }
    this.hashes[id] = hash;
  }

  begin(id: number): void {
    this.uses[id] = this.monitor.clock + 1;
  }

  /** A lookup ends the stay and begins the next. Returns the age that the entry had. */
  reuse(id: number, kind: number, weight: number): number {
    const age = this.ageOf(id);
    this.monitor.reused(kind, age, weight);
    this.begin(id);
    return age;
  }

  /** The entry is replaced, deleted or has expired. */
  end(id: number, kind: number, weight: number): void {
    this.monitor.countsOf(kind).add(HELD, this.ageOf(id), weight);
    this.uses[id] = 0;
  }

  /** Its stay may go on as a ghost's. */
  evict(id: number, kind: number, weight: number, deadline: number): void {
    this.monitor.evicted(this.hashOf(id), kind, this.usedAt(id), weight, deadline);
    this.uses[id] = 0;
  }

  /** Before the monitor is refreshed, this must be called for each entry that is held. */
  countOpen(id: number, kind: number, weight: number): void {
    this.monitor.countsOf(kind).add(OPEN, this.ageOf(id), weight);
  }

  /** The ids that are held, the longest unused first. */
  byAge(): number[] {
    const ids: number[] = [];
    for (let id = 0; id < this.ids; id++) if (this.holds(id)) ids.push(id);
    return ids.sort((a, b) => this.usedAt(a) - this.usedAt(b));
  }

  /** Keeps only these, each under its place in the list as its new id. */
  renumber(oldIds: readonly number[]): void {
    this.ids = oldIds.length;
    this.uses = Float64Array.from(oldIds, (old) => this.uses[old]);
    this.hashes = Int32Array.from(oldIds, (old) => this.hashes[old]);
  }

  private usedAt(id: number): number {
    return Math.abs(this.uses[id]) - 1;
  }
}

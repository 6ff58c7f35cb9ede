import { grown } from '../../base/grown.js';
import { HELD, OPEN } from './age-counts.js';
import type { ReuseMonitor } from './reuse-monitor.js';

// An entry is a row of two numbers.
/** The clock at its last use plus one, or 0 if it is not held. It is negative if that use was a glance. */
const USED = 0;
const HASH = 1;
const ROW = 2;
const NO_ROWS = new Float64Array(0);

/** When each of a tenant's entries was last used. It tells the tenant's monitor of every stay that begins or ends. */
export class Stays {
  /** No id is this high. */
  ids = 0;
  private rows = NO_ROWS;

  constructor(private readonly monitor: ReuseMonitor) {}

  holds(id: number): boolean {
    return id < this.ids && this.rows[ROW * id + USED] !== 0;
  }

  hashOf(id: number): number {
    return this.rows[ROW * id + HASH] | 0;
  }

  ageOf(id: number): number {
    return this.monitor.ageOf(this.usedAt(id));
  }

  /** Whether its last use was one that its policy did not hear of. */
  wasGlanced(id: number): boolean {
    return this.rows[ROW * id + USED] < 0;
  }

  setGlanced(id: number, isGlanced: boolean): void {
    this.rows[ROW * id + USED] = (isGlanced ? -1 : 1) * (this.usedAt(id) + 1);
  }

  /** Call this first for any id, as it also makes room. */
  setHash(id: number, hash: number): void {
    if (id >= this.ids) {
      this.ids = id + 1;
      this.rows = grown(this.rows, Math.max(8, ROW * this.ids));
    }
    this.rows[ROW * id + HASH] = hash;
  }

  begin(id: number): void {
    this.rows[ROW * id + USED] = this.monitor.clock + 1;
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
    this.rows[ROW * id + USED] = 0;
  }

  /** Its stay may go on as a ghost's. */
  evict(id: number, kind: number, weight: number, deadline: number): void {
    this.monitor.evicted(this.hashOf(id), kind, this.usedAt(id), weight, deadline);
    this.rows[ROW * id + USED] = 0;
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
    const { rows } = this;
    this.ids = oldIds.length;
    this.rows = this.ids > 0 ? new Float64Array(ROW * this.ids) : NO_ROWS;
    for (const [id, old] of oldIds.entries()) {
      this.rows[ROW * id + USED] = rows[ROW * old + USED];
      this.rows[ROW * id + HASH] = rows[ROW * old + HASH];
    }
  }

  private usedAt(id: number): number {
    return Math.abs(this.rows[ROW * id + USED]) - 1;
  }
}

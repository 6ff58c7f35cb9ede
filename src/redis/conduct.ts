import type { Standing } from './standing.js';

/** Misses surge if they rise by half beyond their noise, and by this share of the reads of all instances. */
const SURGE = 0.01;
/** The intervals after which a surge is the new normal. */
const LONGEST_SURGE = 4;
/** The moving average of a limit spans about this many intervals. */
const SETTLING = 60;
/** The intervals for which an instance gives no memory, after giving it proved a mistake. */
const FIRST_BAR = 12;

/** What the governor remembers of one instance. */
export class Conduct {
  /** The moving average of its limit, which is about what it had before the latest steps. */
  settled: number;
  /** For how many intervals its misses have been far above their usual level. */
  surgeAge = 0;
  /** In an interval; and as a share of the reads of all instances. */
  private usual: { misses: number; share: number } | undefined;
  private barred = 0;
  private nextBar = FIRST_BAR;
  /** For how many intervals it has been below its settled limit. */
  private givenFor = 0;

  constructor(limit: number) {
    this.settled = limit;
  }

  get mayGive(): boolean {
    return this.barred <= 0 && this.surgeAge === 0;
  }

  /** Call this as each interval ends. */
  observe({ misses }: Standing, allReads: number): void {
    const now = { misses, share: misses / (allReads || 1) };
    const { usual = now } = this;
    const isSurging =
      misses > 1.5 * usual.misses + 10 + 4 * Math.sqrt(usual.misses) &&
      now.share > Math.max(usual.share + SURGE, 1.5 * usual.share);
    this.surgeAge = isSurging && this.surgeAge < LONGEST_SURGE ? this.surgeAge + 1 : 0;
    // After a cut, the usual level of misses rises only slowly, so that a gradual rise still counts as a surge.
    const pace = this.givenFor > 0 && now.share > usual.share ? 0.05 : 0.5;
    const towards = (part: keyof typeof now): number => usual[part] + pace * (now[part] - usual[part]);
    if (!isSurging) this.usual = { misses: towards('misses'), share: towards('share') };
    else if (this.surgeAge === 0) this.usual = now;
  }

  /** Call this once the interval's limit is decided. A cut is expected to cost what its outlook says, at the worst. */
  pass({ limit: before, reads, outlook }: Standing, limit: number, allReads: number): void {
    if (this.usual && limit < before) {
      const more = reads * outlook(limit)[2];
      this.usual = { misses: this.usual.misses + more, share: this.usual.share + more / (allReads || 1) };
    }
    this.barred--;
    this.givenFor = limit < this.settled ? this.givenFor + 1 : 0;
    this.settled += (before - this.settled) / SETTLING;
  }

  /** Each time that a cut has to be undone soon after the last, the wait before the next cut doubles. */
  bar(): void {
    if (this.givenFor > FIRST_BAR) this.nextBar = FIRST_BAR;
    this.barred = this.nextBar + 1;
    this.nextBar *= 2;
  }
}

/** This many events may be counted and not heard, and any number may be on their way for this long. */
const TOLERATED = 50;
const DELAY_MS = 500;
/** Events that were heard may be counted this much later. */
const LAG_MS = 2000;

/** Tells when Redis counts events of a kind, and does not send them. Times are in milliseconds. */
export class Silence {
  private lastHeard = Number.NEGATIVE_INFINITY;
  private unheard = 0;
  private since = Number.POSITIVE_INFINITY;

  hear(now: number): void {
    this.lastHeard = now;
    this.unheard = 0;
    this.since = Number.POSITIVE_INFINITY;
  }

  /** Takes what Redis has counted since the last call. */
  expect(count: number, now: number): void {
    if (now - this.lastHeard > LAG_MS) this.unheard += count;
    if (this.unheard >= TOLERATED) this.since = Math.min(this.since, now);
  }

  isTooLong(now: number): boolean {
    return now - this.since > DELAY_MS;
  }
}

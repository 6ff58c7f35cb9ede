/** This many events may be counted and not heard, and any number may be on their way for this long. */
const TOLERATED = 50;
const DELAY_MS = 500;

/** Tells when Redis counts events of a kind, and does not send them. Times are in milliseconds. */
export class Silence {
  private wasHeard = false;
  private unheard = 0;
  private since = Number.POSITIVE_INFINITY;

  hear(): void {
    this.wasHeard = true;
    this.unheard = 0;
    this.since = Number.POSITIVE_INFINITY;
  }

  /** Takes what Redis has counted since the last call. */
  expect(count: number, now: number): void {
    if (!this.wasHeard) this.unheard += count;
    this.wasHeard = false;
    if (this.unheard >= TOLERATED) this.since = Math.min(this.since, now);
  }

  isTooLong(now: number): boolean {
    return now - this.since > DELAY_MS;
  }
}

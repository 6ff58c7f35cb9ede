/** The time that a trace covers, from the times of its requests. They may fall as well as rise. */
export class Clock {
  /** The longest step from all earlier times. */
  longestGap = 0;
  private earliest = Number.POSITIVE_INFINITY;
  private latest = Number.NEGATIVE_INFINITY;
  private requests = 0;

  add(time: number): void {
    if (Number.isNaN(time)) return;
    if (this.requests++ > 0) this.longestGap = Math.max(this.longestGap, time - this.latest, this.earliest - time);
    if (time < this.earliest) this.earliest = time;
    if (time > this.latest) this.latest = time;
  }

  get seconds(): number {
    return Math.max(0, this.latest - this.earliest);
  }

  /** Whether one gap takes so much of the time that the mean rate is far below the usual one. */
  get isBroken(): boolean {
    return this.requests >= 100 && this.longestGap > this.seconds / 3;
  }
}

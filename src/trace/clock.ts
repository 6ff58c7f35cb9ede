import type { RequestSink, Requests } from './requests.js';

const DAY = 86_400;
/** A step of more than this, and a thousand times the trace so far, is a wrapped or garbled value. */
const WILD = 365 * DAY;

const seconds = (value: number): string => `${Number(value.toPrecision(3))} s`;

/** Watches the times of a file's requests. It mends what can only be a fault of the clock, and says what is odd. */
export class Clock {
  private rows = 0;
  private offset = 0;
  private last = 0;
  private lastVolume = -1;
  private earliest = 0;
  private latest = 0;
  private backSteps = 0;
  private forwardSteps = 0;
  private farthestBack = { by: 0, row: 0 };
  private readonly mends = { 'jumps by over a year': [0, 0], 'starts again': [0, 0] };

  constructor(
    private readonly sink: RequestSink,
    private readonly takesUnit: boolean,
  ) {}

  mended(batch: Requests): Requests {
    const { times, volumes, length } = batch;
    if (this.rows === 0) [this.last, this.earliest, this.latest] = [times[0], times[0], times[0]];
    let { last, offset, latest, forwardSteps } = this;
    for (let i = 0; i < length; i++) {
      let time = times[i] + offset;
      if (time < last || time - last > WILD) {
        [this.last, this.latest, this.forwardSteps] = [last, latest, forwardSteps];
        time = this.settle(time, this.rows + i + 1, volumes[i] === (i > 0 ? volumes[i - 1] : this.lastVolume));
        offset = this.offset;
      }
      if (time > last) forwardSteps++;
      if (time > latest) latest = time;
      times[i] = time;
      last = time;
    }
    [this.last, this.latest, this.forwardSteps] = [last, latest, forwardSteps];
    this.lastVolume = volumes[length - 1];
    this.rows += length;
    return batch;
  }

  notices(): string[] {
    const { backSteps, forwardSteps, farthestBack, rows } = this;
    const span = this.latest - this.earliest;
    const notices = Object.entries(this.mends).flatMap(([what, [count, row]]) =>
      count > 0
        ? `time ${what} at request ${row}${count > 1 ? ` and ${count - 1} more` : ''}; it is taken to go on from the request before`
        : [],
    );
    if (backSteps > 2 && backSteps > 4 * forwardSteps) {
      notices.push(
        "its rows are in reverse time order, and are read in the file's order; reverse the file to replay them as they came",
      );
    } else if (backSteps > 2 && backSteps > forwardSteps / 2 && farthestBack.by > span / 2 && backSteps > rows / 4) {
      notices.push('its times rise and fall, as gaps or durations do; the span and windows of time may mean nothing');
    } else if (farthestBack.by > span / 2 && backSteps <= 1 + rows / 100) {
      notices.push(
        `time steps back by ${seconds(farthestBack.by)} at request ${farthestBack.row}, as if files were joined or the clock was set; its stretches overlap`,
      );
    }
    if (span > 30 * DAY && span / rows > 3600 && this.takesUnit) {
      notices.push(`its ${rows} requests span ${Math.round(span / DAY)} days; if that is wrong, pass --time-unit`);
    }
    return notices;
  }

  /** The time to give a request that steps back, or far ahead. */
  private settle(time: number, row: number, isSameVolume: boolean): number {
    const step = time - this.last;
    const span = this.latest - this.earliest;
    const isWild = Math.abs(step) > WILD + 1000 * span;
    // Only a clock that counts from about 0 can start again. Volumes that follow one another each have their own.
    const startsAgain =
      isSameVolume &&
      this.backSteps === 0 &&
      this.forwardSteps > 1 &&
      this.sink.clockStart <= span / 10 &&
      -step >= 0.9 * (this.last - this.offset);
    if (isWild || startsAgain) {
      const mend = this.mends[isWild ? 'jumps by over a year' : 'starts again'];
      mend[0]++;
      mend[1] ||= row;
      this.offset -= step;
      return this.last;
    }
    if (step < 0) this.backSteps++;
    if (isSameVolume && -step > this.farthestBack.by) this.farthestBack = { by: -step, row };
    this.earliest = Math.min(this.earliest, time);
    return time;
  }
}

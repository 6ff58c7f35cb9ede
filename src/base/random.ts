/** Scrambles 32 bits, one to one. */
export function mix32(value: number): number {
  let x = Math.imul(value ^ (value >>> 16), 0x7feb352d);
  x = Math.imul(x ^ (x >>> 15), 0x846ca68b);
  return x ^ (x >>> 16);
}

/** A seeded generator. Several numbers make one seed, so that each piece of a job can have its own stream. */
export class Random {
  private counter = 0x2545f491;
  private readonly stream: number;

  constructor(...seeds: number[]) {
    for (const seed of seeds) this.counter = mix32(this.counter + mix32(seed | 0) + 1);
    this.stream = mix32(this.counter ^ 0x68e31da4);
  }

  /** Uniform in [0, 1). */
  next(): number {
    this.counter = (this.counter + 0x9e3779b9) | 0;
    return (mix32(mix32(this.counter) ^ this.stream) >>> 0) / 2 ** 32;
  }

  below(bound: number): number {
    return Math.floor(this.next() * bound);
  }

  between(low: number, high: number): number {
    return low + this.next() * (high - low);
  }

  logBetween(low: number, high: number): number {
    return low * (high / low) ** this.next();
  }

  normal(): number {
    return Math.sqrt(-2 * Math.log(1 - this.next())) * Math.cos(2 * Math.PI * this.next());
  }

  pick<T>(items: readonly T[]): T {
    return items[this.below(items.length)];
  }

  shuffle<T extends { length: number; [index: number]: unknown }>(items: T): T {
    for (let i = items.length - 1; i > 0; i--) {
      const j = this.below(i + 1);
      const held = items[i];
      items[i] = items[j];
      items[j] = held;
    }
    return items;
  }
}

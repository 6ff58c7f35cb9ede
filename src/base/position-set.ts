/** A set of positions that finds its greatest in a few steps: each level has a bit for each word of the one below. */
export class PositionSet {
  private readonly levels: Int32Array[] = [];

  constructor(positions: number) {
    let words = positions;
    do {
      words = Math.ceil(words / 32);
      this.levels.push(new Int32Array(words));
    } while (words > 1);
  }

  has(position: number): boolean {
    return (this.levels[0][position >> 5] & (1 << position)) !== 0;
  }

  add(position: number): void {
    for (let level = 0, bit = position; level < this.levels.length; level++, bit >>= 5) {
      const word = this.levels[level][bit >> 5];
      this.levels[level][bit >> 5] = word | (1 << bit);
      if (word !== 0) return;
    }
  }

  removeGreatest(): void {
    const { levels } = this;
    let bit = 0;
    for (let level = levels.length - 1; level >= 0; level--) bit = (bit << 5) + 31 - Math.clz32(levels[level][bit]);
    for (let level = 0; level < levels.length; level++, bit >>= 5) {
      levels[level][bit >> 5] &= ~(1 << bit);
      if (levels[level][bit >> 5] !== 0) return;
    }
  }
}

/** The blocks that were accessed equally often. */
export interface FrequencyClass {
  readonly frequency: number;
  readonly blocks: number;
}

const COMMON = 256;

/** Groups `blocks` access counts, which lie `stride` apart. The most frequent class comes first. */
export function frequencyClasses(counts: Int32Array | Float64Array, stride: number, blocks: number): FrequencyClass[] {
  const common = new Int32Array(COMMON);
  const rare = new Map<number, number>();
  for (let id = 0; id < blocks; id++) {
    const count = counts[id * stride];
    if (count < COMMON) common[count]++;
    else rare.set(count, (rare.get(count) ?? 0) + 1);
  }
  return [...rare, ...common.entries()]
    .filter(([, members]) => members > 0)
    .map(([frequency, members]) => ({ frequency, blocks: members }))
    .sort((a, b) => b.frequency - a.frequency);
}

/** The accesses to the `blocks` hottest blocks. */
export function accessesToHottest(classes: readonly FrequencyClass[], blocks: number): number {
  let accesses = 0;
  for (let i = 0, left = blocks; i < classes.length && left > 0; left -= classes[i++].blocks) {
    accesses += Math.min(left, classes[i].blocks) * classes[i].frequency;
  }
  return accesses;
}

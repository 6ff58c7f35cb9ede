/** An access's depth in the whole trace's LRU stack has four bins to an octave. A first use has the last. */
export const DEPTH_BINS = 256;
export const FIRST_USE = DEPTH_BINS - 1;
/** The least depth in each bin. These are the only sizes at which a probe needs LRU's misses. */
export const DEPTH_EDGES = Array.from({ length: DEPTH_BINS }, (_, bin) => Math.ceil(2 ** (bin / 4) - 1));

export function depthBin(depth: number): number {
  return depth < 0 || depth === Number.POSITIVE_INFINITY ? FIRST_USE : Math.floor(4 * Math.log2(depth + 1));
}

export function binsOf(depths: Float32Array, positions: Int32Array): Uint8Array {
  const bins = new Uint8Array(positions.length);
  for (let k = 0; k < bins.length; k++) bins[k] = depthBin(depths[positions[k]]);
  return bins;
}

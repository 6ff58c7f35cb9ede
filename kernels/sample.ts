// AssemblyScript. Picks the accesses of a spatial sample. Its plain twin is sampleHash in src/trace/keys/key.ts.

import { mix } from './shared/mix';

/** Writes to `positions` those from `from` to `to` whose key hashes below `threshold`, and returns how many. */
export function pick(keys: u32, from: u32, to: u32, threshold: u32, salt: u32, positions: u32): u32 {
  let kept: u32 = 0;
  for (let i = from; i < to; i++) {
    const hash = mix(mix(load<u32>(keys + 8 * i) ^ salt) + load<u32>(keys + 8 * i, 4) * 0x9e3779b1) >> 2;
    store<u32>(positions + 4 * kept, i);
    kept += u32(hash < threshold);
  }
  return kept;
}

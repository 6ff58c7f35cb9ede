// AssemblyScript. As the hash in textKey, in src/trace/keys/key.ts. It reads up to three bytes past the text.

import { mix } from './mix';

export function hashOf(start: u32, length: u32): i64 {
  let a: u32 = 0x243f6a88 ^ length;
  let b: u32 = 0x13198a2e;
  for (let done: u32 = 0; done < length; done += 4) {
    const word = load<u32>(start + done) & (u32.MAX_VALUE >> (32 - 8 * min<u32>(4, length - done)));
    a = mix(a ^ word);
    b = mix(b + a);
    a += b;
  }
  return i64(u64(a) | (u64(b | 0x80000000) << 32));
}

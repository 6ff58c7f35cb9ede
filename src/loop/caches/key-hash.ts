import { sampleHash, valueKey } from '../../trace/keys/key.js';

const WORDS = new Int32Array(2);
const identities = new WeakMap<object, number>();
let identified = 0;

/** A hash of anything that a Map takes as a key. It only informs the pool: two keys that share one are still two. */
export function keyHash(key: unknown): number {
  if (typeof key === 'string' || typeof key === 'number') {
    valueKey(key, WORDS, 0);
  } else if (Object(key) === key) {
    if (!identities.has(key as object)) identities.set(key as object, 2 ** 52 + identified++);
    valueKey(identities.get(key as object) as number, WORDS, 0);
  } else {
    valueKey(`${typeof key} ${String(key)}`, WORDS, 0);
  }
  return sampleHash(WORDS[0], WORDS[1], 0x51ed270b);
}

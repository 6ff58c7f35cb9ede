// Long logs for timing, written by a plain model of a cache under a synthetic load.
import { closeSync, openSync, writeSync } from 'node:fs';
import { Random } from '../../dist/base/random.js';
import { blockSource } from '../../dist/trace/synthetic/patterns.js';

const START = 1_700_000_000;
const SECONDS = 3600;

const stamp = (time) => {
  const [, day, month, year, clock] = new Date(1000 * time).toUTCString().split(' ');
  return `${day}/${month}/${year}:${clock} +0000`;
};

/** Lines are as short as each layout allows, since the time to read them counts on both sides of a ratio. */
const LAYOUTS = {
  varnish: ({ time, group, id, size, isHit }) =>
    `10.0.0.1 - - [${stamp(time)}] "GET /${group}/${id} HTTP/1.1" 200 ${size} "-" "-" ${isHit ? 'hit' : 'miss'}\n`,
  redis({ time, group, id, size, isHit, ttl }) {
    const start = `${time.toFixed(6)} [0 10.0.0.1:5000]`;
    const store = `${start} "set" "${group}:${id}" "${'v'.repeat(size)}"${ttl < SECONDS ? ` "EX" "${ttl}"` : ''}\n`;
    return `${start} "get" "${group}:${id}"\n${isHit || ttl === 0 ? '' : store}`;
  },
};

/** An hour of a warm LRU cache that holds a twentieth as many objects as it has reads. `kinds` are `[group, ttl]`. */
export function writeModelledLog(path, layout, reads, kinds) {
  const next = blockSource({ kind: 'zipf', blocks: reads / 2, skew: 0.8 }, new Random(1));
  const ends = new Map();
  const oldest = ends.keys();
  const file = openSync(path, 'w');
  let text = '';
  for (let i = -reads / 4; i < reads; i++) {
    const [id, time] = [next(), START + (SECONDS * i) / reads];
    const [group, ttl] = kinds[id % kinds.length];
    const end = ends.get(id);
    const isHit = time < end;
    ends.delete(id);
    if (ttl > 0) ends.set(id, isHit ? end : time + ttl);
    if (ends.size > reads / 20) ends.delete(oldest.next().value);
    if (i >= 0) text += LAYOUTS[layout]({ time, group, id, size: 20 + (id % 97), isHit, ttl });
    if (text.length < 2 ** 20 && i < reads - 1) continue;
    writeSync(file, text);
    text = '';
  }
  closeSync(file);
}

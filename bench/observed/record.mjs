import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { sum } from '../../dist/base/statistics.js';
import { startOrigin } from './servers.mjs';

export const MULTIPLES = [0.5, 1, 2];
const TOGETHER = 20;

/**
 * Warms three sizes of a server under one load, and records the middle one in `path`. Returns the miss ratio of each
 * over the recorded requests, as its client saw it. A recording that is there already is used again.
 */
export async function record(path, server, makeLoad) {
  if (existsSync(`${path}.json`)) return JSON.parse(readFileSync(`${path}.json`, 'utf8'));
  const { requests, warming, nodes = 1 } = await makeLoad();
  const origin = await startOrigin();
  const startNodes = (multiple) =>
    Promise.all(Array.from({ length: nodes }, () => server.start(multiple * server.bytes, origin)));
  const caches = await Promise.all(MULTIPLES.map(startNodes));

  async function drive(part) {
    const misses = MULTIPLES.map(() => 0);
    for (let at = 0, due = Date.now(); at < part.length; at += TOGETHER) {
      const round = part.slice(at, at + TOGETHER);
      const serve = (node, n) => node.serve(round.filter((_, i) => i % nodes === n));
      const counts = await Promise.all(caches.map((own) => Promise.all(own.map(serve))));
      for (const [i, own] of counts.entries()) misses[i] += sum(own);
      due = Math.max(due + (1000 * TOGETHER) / server.perSecond, Date.now() - 100);
      if (due > Date.now()) await sleep(due - Date.now());
    }
    return misses.map((count) => count / part.filter(({ isPurge }) => !isPurge).length);
  }

  await drive(requests.slice(0, warming));
  await Promise.all(caches[1].map((node) => node.record()));
  const truth = await drive(requests.slice(warming));
  const [, logs] = await Promise.all(caches.map((own, i) => Promise.all(own.map((node) => node.stop(i === 1)))));
  const placed = logs.flatMap((lines) => lines.map((line, i) => [server.stampOf?.(line) ?? i, line]));
  if (nodes > 1) placed.sort(([a], [b]) => a - b);
  writeFileSync(path, `${placed.map(([, line]) => line).join('\n')}\n`, 'latin1');
  writeFileSync(`${path}.json`, JSON.stringify(truth));
  return truth;
}

import { unescaped } from '../bytes/escapes.js';
import { BadRow, WHOLE_LINE } from '../bytes/row.js';
import { atLeast } from '../objects/size-guesses.js';
import { Outcome } from '../outcomes.js';
import type { TextFormat } from './format.js';
import { Collections } from './redis-collections.js';
import { effectsOf } from './redis-commands.js';

const ENTRY = /^\+?(\d+\.\d+) \[(\d+) .*?\] (".*")\s*$/s;

/** The words of an entry, without their quotes and escapes; undefined if they are cut short. */
function wordsOf(text: string): string[] | undefined {
  const words: string[] = [];
  for (let at = 0; at < text.length; at += 2) {
    const start = at + 1;
    if (text[at] !== '"') return undefined;
    for (at++; at < text.length && text[at] !== '"'; ) at += text[at] === '\\' ? 2 : 1;
    if (at >= text.length) return undefined;
    words.push(unescaped(text.slice(start, at)));
  }
  return words;
}

export function parseMonitorLine(line: string): { seconds: number; database: string; words: string[] } | undefined {
  const [, stamp, database, text] = ENTRY.exec(line) ?? [];
  const words = text === undefined ? undefined : wordsOf(text);
  return words && { seconds: Number(stamp), database, words };
}

export const redisMonitor: TextFormat = {
  kind: 'text',
  name: 'redis-monitor',
  description: 'the output of redis-cli monitor',
  separator: WHOLE_LINE,
  takesObjects: true,
  announces: (lines) => lines.slice(0, 20).some((line) => ENTRY.test(line)),
  reader() {
    const collections = new Collections();
    return {
      level: 'objects',
      hasTimes: true,
      hasOps: true,
      hasSizes: true,
      hasTtls: true,
      lacksSomeSizes: true,
      system: 'redis',
      read(row, sink) {
        const line = row.line();
        if (/^(\+?OK|Error: .*|Warning: Using a password.*)$/.test(line))
          return sink.remarks.passOver("redis-cli's own lines", true);
        const command = parseMonitorLine(line);
        // The line is not quoted, as it may hold a password or a value.
        if (!command) throw new BadRow('the line is not a command as MONITOR prints it');
        const { seconds, database, words } = command;
        const time = row.secondsSince(seconds);
        sink.origin = row.origin;
        const before = sink.requests.length;
        const held = sink.takesObjects ? collections.after(database, words) : 0;
        const isKnown = effectsOf(words, seconds, (key, op, valueBytes, ttl) => {
          const length = sink.requests.length;
          sink.describe(key.length, held > 0 && key === words[1] ? atLeast(held) : valueBytes, ttl);
          sink.textObject(sink.volumes.named(`db${database}`), op, time, Buffer.from(key, 'latin1'));
          if (sink.requests.length > length) sink.requests.observe(Outcome.unknown, sink.groups.ofKey(key));
        });
        if (/^(flush(all|db)|swapdb|rename(nx)?|move)$/i.test(words[0]))
          sink.remarks.passOver('commands that flush or move keys');
        else if (sink.requests.length === before)
          sink.remarks.passOver(isKnown ? 'commands that use no key' : 'unknown commands', isKnown);
      },
    };
  },
};

import { createRequire } from 'node:module';
import { Op } from '../requests.js';

/** Hears what a command does to one key. Sizes are bytes and TTLs seconds; either is 0 if the command shows none. */
export type KeyEffect = (key: string, op: Op, valueBytes: number, ttl: number) => void;

let table: typeof import('@ioredis/commands') | undefined;

/** EXPIRE and its kin, and SET's options: each one's units in a second, and whether it is a date. */
const EXPIRIES: Record<string, [perSecond: number, isDate: boolean]> = {
  ex: [1, false],
  px: [1000, false],
  exat: [1, true],
  pxat: [1000, true],
  expire: [1, false],
  pexpire: [1000, false],
  expireat: [1, true],
  pexpireat: [1000, true],
};

/** A life that is already over is given the least that is not "for ever". */
function ttlOf(word: string, value: string, now: number): number {
  const [perSecond, isDate] = EXPIRIES[word];
  return Math.max(1e-6, Number(value) / perSecond - (isDate ? now : 0)) || 0;
}

function ttlAmong(options: readonly string[], now: number): number {
  const at = options.findIndex((word) => Object.hasOwn(EXPIRIES, word.toLowerCase()));
  return at < 0 ? 0 : ttlOf(options[at].toLowerCase(), options[at + 1], now);
}

/** Where a command says how many keys follow. */
const COUNT_AT: Record<string, number> = Object.fromEntries([
  ...'sintercard lmpop zmpop zdiff zinter zintercard zunion msetex'.split(' ').map((name) => [name, 0]),
  ...'eval evalsha eval_ro evalsha_ro fcall fcall_ro blmpop bzmpop zdiffstore zinterstore zunionstore'
    .split(' ')
    .map((name) => [name, 1]),
]);

const MODULE_READ = /\.(m?get|.*(len|keys|exists|count|query|range|info|type|index|resp))$/;

/**
 * Tells what a command does to each of its keys. Its words are in Latin-1, a character to a byte, and `now` is in
 * seconds since 1970. Returns false for a command that is not known.
 */
export function effectsOf([name, ...rest]: readonly string[], now: number, effect: KeyEffect): boolean {
  const command = name.toLowerCase();
  const [key, second = '', third = ''] = rest;
  const has = (word: string, from: number): boolean => rest.slice(from).some((each) => each.toLowerCase() === word);
  table ??= createRequire(import.meta.url)('@ioredis/commands') as NonNullable<typeof table>;
  if (key === undefined) return table.exists(command);
  if (command === 'set' || command === 'setnx' || command === 'getset') {
    effect(
      key,
      has('keepttl', 2) || has('nx', 2) || command === 'setnx' ? Op.modify : Op.write,
      second.length,
      ttlAmong(rest.slice(2), now),
    );
  } else if (command === 'setex' || command === 'psetex') {
    effect(key, Op.write, third.length, ttlOf(command === 'setex' ? 'ex' : 'px', second, now));
  } else if (command === 'mset' || command === 'msetnx') {
    for (let i = 0; i + 1 < rest.length; i += 2) effect(rest[i], Op.write, rest[i + 1].length, 0);
  } else if (command === 'del' || command === 'unlink' || (command === 'json.del' && rest.length === 1)) {
    for (const each of rest) effect(each, Op.delete, 0, 0);
  } else if (command === 'getdel' || command === 'getex') {
    effect(key, Op.read, 0, 0);
    if (rest.length > 1 || command === 'getdel')
      effect(key, command === 'getex' ? Op.expire : Op.delete, 0, ttlAmong(rest.slice(1), now));
  } else if (command === 'persist' || Object.hasOwn(EXPIRIES, command)) {
    effect(key, Op.expire, 0, command === 'persist' ? 0 : ttlOf(command, second, now));
  } else if (table.exists(command)) {
    const reads = table.hasFlag(command, 'readonly');
    // Writes that only free memory bring nothing into the cache, and a script's own commands are reported one by one.
    if (!reads && !table.hasFlag(command, 'denyoom')) return true;
    // A count of keys is taken at its word, and Redis shows even a command that it then rejects for that count.
    const counted = COUNT_AT[command];
    if (counted !== undefined && !(Number(rest[counted]) < rest.length - counted)) return true;
    for (const index of table.getKeyIndexes(command, rest)) effect(rest[index], reads ? Op.read : Op.modify, 0, 0);
  } else if (command.includes('.') && !command.startsWith('ft.')) {
    // A module's command has its key first.
    const isRead = MODULE_READ.test(command);
    const isWhole = command === 'json.set' && /^[$.]$/.test(second);
    for (const each of command === 'json.mget' ? rest.slice(0, -1) : [key])
      effect(each, isRead ? Op.read : Op.modify, isWhole ? third.length : 0, 0);
  } else {
    return false;
  }
  return true;
}

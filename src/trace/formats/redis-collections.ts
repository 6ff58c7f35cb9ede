// MONITOR never shows a whole hash, set or list. What is written to one shows how large it is at least.

import { grown } from '../../base/memory.js';
import { valueKey } from '../keys/key.js';
import { KeyTable } from '../keys/key-table.js';

/** Past this many collections or members, the sums start again. Each key still keeps the most that it had. */
const MOST_ENTRIES = 1 << 20;
/** What a counter or a score takes. */
const NUMBER_BYTES = 8;

/** Of each collection: its bytes, its items if it is a list, and a number that changes when it is deleted. */
const [BYTES, ITEMS, LIFE, FIELDS] = [0, 1, 2, 3];

const lengthOf = (words: readonly string[]): number => words.reduce((total, word) => total + word.length, 0);

export class Collections {
  private keys = new KeyTable();
  private members = new KeyTable();
  private sums = new Float64Array(0);
  private memberBytes = new Float64Array(0);
  private readonly key = new Int32Array(2);

  /** Follows a command, and returns the bytes that its first key is then known to hold; 0 if it does not tell. */
  after(database: string, [name, key, ...rest]: readonly string[]): number {
    const command = name.toLowerCase();
    if (command === 'del' || command === 'unlink') for (const each of [key, ...rest]) this.forget(database, each);
    if (/^(incr|decr)/.test(command)) return NUMBER_BYTES;
    if (!/^(h(m?set|setnx|incrby.*|del)|[sz](add|rem)|zincrby|[lr](pushx?|pop)|ltrim|xadd|append)$/.test(command))
      return 0;
    if (key === undefined) return 0;
    const at = this.placeOf(database, key);
    if (/^h(m?set|setnx)$/.test(command)) {
      for (let i = 0; i + 1 < rest.length; i += 2) this.setMember(at, rest[i], rest[i].length + rest[i + 1].length);
    } else if (command.includes('incrby')) {
      const member = rest[command === 'zincrby' ? 1 : 0] ?? '';
      this.setMember(at, member, member.length + NUMBER_BYTES);
    } else if (command === 'zadd') {
      // Options come first, so the pairs are counted from the end.
      for (let i = rest.length - 1; i > 0 && !/^(nx|xx|gt|lt|ch|incr)$/i.test(rest[i - 1]); i -= 2)
        this.setMember(at, rest[i], rest[i].length + NUMBER_BYTES);
    } else if (/^(sadd|.rem|hdel)$/.test(command)) {
      for (const member of rest) this.setMember(at, member, command === 'sadd' ? member.length : 0);
    } else {
      this.changeList(at, command, rest);
    }
    return this.sums[at + BYTES];
  }

  private changeList(at: number, command: string, rest: readonly string[]): void {
    const { sums } = this;
    let most = Number.POSITIVE_INFINITY;
    if (command.endsWith('pop')) {
      most = sums[at + ITEMS] - Number(rest[0] ?? 1);
    } else if (command === 'ltrim') {
      const [first, last] = rest.map(Number).map((index) => (index < 0 ? index + sums[at + ITEMS] : index));
      most = last - Math.max(0, first) + 1;
    } else {
      const limit = command === 'xadd' ? /^maxlen (?:[~=] )?(\d+)/i.exec(rest.slice(0, 3).join(' ')) : null;
      if (limit) most = Number(limit[1]);
      sums[at + BYTES] += lengthOf(rest.slice(limit?.[0].split(' ').length));
      sums[at + ITEMS] += command === 'xadd' ? 1 : rest.length;
    }
    if (!(most < sums[at + ITEMS])) return;
    // What leaves is taken to be of the mean size.
    sums[at + BYTES] = Math.round((sums[at + BYTES] * Math.max(0, most)) / sums[at + ITEMS]);
    sums[at + ITEMS] = Math.max(0, most);
  }

  private setMember(at: number, member: string, bytes: number): void {
    valueKey(`${at} ${this.sums[at + LIFE]} ${member}`, this.key, 0);
    const id = this.members.internOne(this.key);
    this.memberBytes = grown(this.memberBytes, id + 1);
    this.sums[at + BYTES] += bytes - this.memberBytes[id];
    this.memberBytes[id] = bytes;
  }

  private placeOf(database: string, key: string): number {
    if (Math.max(this.keys.size, this.members.size) > MOST_ENTRIES) {
      [this.keys, this.members] = [new KeyTable(), new KeyTable()];
      this.sums.fill(0);
      this.memberBytes.fill(0);
    }
    valueKey(`${database} ${key}`, this.key, 0);
    const at = FIELDS * this.keys.internOne(this.key);
    this.sums = grown(this.sums, at + FIELDS);
    return at;
  }

  private forget(database: string, key: string): void {
    valueKey(`${database} ${key}`, this.key, 0);
    const at = FIELDS * this.keys.find(this.key[0], this.key[1]);
    if (at >= 0) this.sums.set([0, 0, this.sums[at + LIFE] + 1], at);
  }
}

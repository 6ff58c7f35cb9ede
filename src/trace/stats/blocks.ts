import { bitCount } from '../../base/bits.js';
import { grown } from '../../base/memory.js';
import { KeyTable } from '../keys/key-table.js';
import type { Requests } from '../requests.js';
import { Op } from '../requests.js';
import type { Trace } from '../trace.js';
import type { AccessStats } from './figures.js';

// A page has three words, with a bit for each of its blocks: seen, seen again, and last written.
const PAGE_BLOCKS = 32;
const PAGE_WORDS = 3;
const PIECES = 4096;

/** Follows blocks a page at a time, so that a request costs a look-up or two however long it is. */
class BlockTally {
  accesses = 0;
  /** Reuses, then those that are writes, that follow a write, and that are both. */
  reuses = 0;
  writes = 0;
  afterWrites = 0;
  writesAfterWrites = 0;
  private readonly table = new KeyTable();
  private pages = new Int32Array(0);
  // The pieces of requests that wait to be counted: each one's page, blocks, and blocks written.
  private readonly keys = new Int32Array(2 * PIECES);
  private readonly touched = new Int32Array(PIECES);
  private readonly written = new Int32Array(PIECES);
  private readonly ids = new Int32Array(PIECES);

  add({ length, keys, counts, ops }: Requests): void {
    let pieces = 0;
    for (let i = 0; i < length; i++) {
      let low = keys[2 * i];
      let high = keys[2 * i + 1];
      this.accesses += counts[i];
      for (let left = counts[i]; left > 0; ) {
        const blocks = Math.min(left, PAGE_BLOCKS - (low & 31));
        const bits = (-1 >>> (PAGE_BLOCKS - blocks)) << low;
        this.keys[2 * pieces] = low >>> 5;
        this.keys[2 * pieces + 1] = high;
        this.touched[pieces] = bits;
        this.written[pieces++] = ops[i] === Op.write ? bits : 0;
        if (pieces === PIECES) pieces = this.count(pieces);
        left -= blocks;
        low = (low + blocks) | 0;
        if (low === 0) high++;
      }
    }
    this.count(pieces);
  }

  /** Returns how many pieces are left waiting: none. */
  private count(pieces: number): number {
    this.table.intern(this.keys, pieces, this.ids);
    this.pages = grown(this.pages, PAGE_WORDS * this.table.size);
    const { ids, pages, touched, written } = this;
    let [reuses, writes, afterWrites, both] = [0, 0, 0, 0];
    for (let i = 0; i < pieces; i++) {
      const page = PAGE_WORDS * ids[i];
      const reused = pages[page] & touched[i];
      const wasWritten = pages[page + 2] & touched[i];
      const reusedCount = bitCount(reused);
      const writtenCount = bitCount(wasWritten);
      reuses += reusedCount;
      afterWrites += writtenCount;
      writes += written[i] === 0 ? 0 : reusedCount;
      both += written[i] === 0 ? 0 : writtenCount;
      pages[page] |= touched[i];
      pages[page + 1] |= reused;
      pages[page + 2] ^= wasWritten ^ written[i];
    }
    this.reuses += reuses;
    this.writes += writes;
    this.afterWrites += afterWrites;
    this.writesAfterWrites += both;
    return 0;
  }

  oneHitBlocks(): number {
    const { pages } = this;
    let count = 0;
    for (let page = 0; page < pages.length - 1; page += PAGE_WORDS) count += bitCount(pages[page] & ~pages[page + 1]);
    return count;
  }
}

export async function blockStats(trace: Trace): Promise<AccessStats> {
  const blocks = new BlockTally();
  for await (const batch of trace.requests) blocks.add(batch);
  const distinct = blocks.accesses - blocks.reuses;
  const waw = blocks.writesAfterWrites;
  const [raw, war] = [blocks.afterWrites - waw, blocks.writes - waw];
  return {
    accesses: blocks.accesses,
    distinct,
    footprintBytes: distinct * trace.blockBytes,
    coldMissRatio: distinct / blocks.accesses,
    oneHitShare: blocks.oneHitBlocks() / distinct,
    reuses: { rar: blocks.reuses - raw - war - waw, raw, war, waw },
  };
}

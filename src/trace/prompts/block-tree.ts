import { InputError } from '../../base/errors.js';
import { lowerBound } from '../../base/lower-bound.js';
import { checkMemory, grown } from '../../base/memory.js';
import { valueKey } from '../keys/key.js';
import { KeyTable } from '../keys/key-table.js';
import { LIMITS } from '../limits.js';
import { ROOT, type Segments } from './prompts.js';

/** Ids are kept in pages, so that growing never holds two copies of them. */
const PAGE_BITS = 16;
const PAGE_BLOCKS = 1 << PAGE_BITS;

/**
 * Numbers blocks, where a block is an id together with its parent. The new blocks of a prompt get consecutive numbers,
 * and are a run. Only a run's first block is in a hash table, so any other costs just the 8 bytes of its id.
 */
export class BlockTree {
  private blocks = 0;
  private readonly pages: Float64Array[] = [];
  /** For each run: its first block, and that one's parent, which is negative for the root of a scope. */
  private starts = new Int32Array(64);
  private parents = new Int32Array(64);
  private readonly firstIds = new KeyTable();
  /** Numbers the runs by their parent and their first id. */
  private readonly runs = new KeyTable();
  private readonly key = new Int32Array(2);

  /** Adds a prompt, and returns its last block, or a negative number. Prompts of different scopes share nothing. */
  add(ids: readonly number[], scope: number): number {
    let last = ROOT - scope;
    for (let i = 0; i < ids.length; ) {
      const known = this.runs.size;
      const run = this.runAfter(last, ids[i]);
      if (run === known) return this.append(run, last, ids, i);
      const end = this.starts[run + 1];
      let block = this.starts[run];
      for (; block < end && i < ids.length; block++, i++)
        if (this.pages[block >> PAGE_BITS][block & (PAGE_BLOCKS - 1)] !== ids[i]) break;
      last = block - 1;
    }
    return last;
  }

  parentOf(block: number): number {
    const run = this.runOf(block);
    return block > this.starts[run] ? block - 1 : this.parents[run];
  }

  /** The segments of the prompts that end at these blocks, and the segment at which each ends. */
  segmentsOf(lasts: Int32Array): [Segments, ends: Int32Array] {
    const cuts = this.cutsOf(lasts);
    const segmentAt = (block: number): number => (block < 0 ? ROOT : lowerBound(cuts, block));
    const segments = { parents: new Int32Array(cuts.length), lengths: new Int32Array(cuts.length) };
    for (const [i, cut] of cuts.entries()) {
      const run = this.runOf(cut);
      const isFirst = i === 0 || cuts[i - 1] < this.starts[run];
      segments.parents[i] = isFirst ? segmentAt(this.parents[run]) : i - 1;
      segments.lengths[i] = isFirst ? cut + 1 - this.starts[run] : cut - cuts[i - 1];
    }
    return [segments, lasts.map(segmentAt)];
  }

  /** The blocks at which one of these prompts ends or leaves a run, in rising order. */
  private cutsOf(lasts: Int32Array): Int32Array {
    const cuts = grown(new Int32Array(0), lasts.length + this.runs.size);
    const isReached = new Uint8Array(this.runs.size);
    let count = 0;
    for (let block of lasts) {
      while (block >= 0) {
        cuts[count++] = block;
        const run = this.runOf(block);
        if (isReached[run]) break;
        isReached[run] = 1;
        block = this.parents[run];
      }
    }
    let distinct = 0;
    for (const cut of cuts.subarray(0, count).sort())
      if (distinct === 0 || cut > cuts[distinct - 1]) cuts[distinct++] = cut;
    return cuts.subarray(0, distinct);
  }

  private runOf(block: number): number {
    return lowerBound(this.starts, block + 1, this.runs.size) - 1;
  }

  private runAfter(parent: number, id: number): number {
    const { key } = this;
    valueKey(id, key, 0);
    key[0] = this.firstIds.internOne(key);
    key[1] = parent;
    return this.runs.internOne(key);
  }

  private append(run: number, parent: number, ids: readonly number[], from: number): number {
    if (this.blocks + ids.length > LIMITS.heldAccesses)
      throw new InputError(`more than the limit of ${LIMITS.heldAccesses} distinct blocks; select part of the trace`);
    for (let i = from; i < ids.length; i++, this.blocks++) {
      if (this.blocks % PAGE_BLOCKS === 0) {
        checkMemory(8 * PAGE_BLOCKS);
        this.pages.push(new Float64Array(PAGE_BLOCKS));
      }
      this.pages[this.blocks >> PAGE_BITS][this.blocks & (PAGE_BLOCKS - 1)] = ids[i];
    }
    this.starts = grown(this.starts, run + 2);
    this.parents = grown(this.parents, run + 1);
    this.starts[run + 1] = this.blocks;
    this.parents[run] = parent;
    return this.blocks - 1;
  }
}

import { grown } from '../base/memory.js';

// A node is four words, side by side so that an access touches one cache line.
const OLDER = 0;
const NEWER = 1;
const LIST = 2;
const VALUE = 3;

/** The first nodes are the lists' own heads, which close each list into a ring. */
const HEADS = 16;
export const MAX_LISTS = HEADS - 1;

/** What `listOf` returns for a block that is in no list. Lists are numbered from 1. */
export const NONE = 0;

/** Doubly linked lists of block ids, from oldest to newest. A block is in at most one, and carries one integer. */
export class Lists {
  private nodes = new Int32Array(4 * (HEADS + 240));
  private readonly lengths = new Int32Array(HEADS);

  constructor() {
    for (let head = 0; head < 4 * HEADS; head += 4) this.nodes.fill(head, head, head + 2);
  }

  length(list: number): number {
    return this.lengths[list];
  }

  /** Call this first for any id, as it also makes room. */
  listOf(id: number): number {
    const node = (id + HEADS) << 2;
    if (node >= this.nodes.length) this.nodes = grown(this.nodes, node + 4);
    return this.nodes[node + LIST];
  }

  value(id: number): number {
    return this.nodes[((id + HEADS) << 2) + VALUE];
  }

  setValue(id: number, value: number): void {
    this.nodes[((id + HEADS) << 2) + VALUE] = value;
  }

  /** This and the next two return a negative number where there is no such block. */
  oldest(list: number): number {
    return (this.nodes[(list << 2) + NEWER] >> 2) - HEADS;
  }

  newer(id: number): number {
    return (this.nodes[((id + HEADS) << 2) + NEWER] >> 2) - HEADS;
  }

  older(id: number): number {
    return (this.nodes[((id + HEADS) << 2) + OLDER] >> 2) - HEADS;
  }

  /** Adds a block, which is in no list, as the newest. */
  push(list: number, id: number): void {
    const { nodes } = this;
    const node = (id + HEADS) << 2;
    const newest = nodes[(list << 2) + OLDER];
    nodes[node + OLDER] = newest;
    nodes[node + NEWER] = list << 2;
    nodes[node + LIST] = list;
    nodes[newest + NEWER] = node;
    nodes[(list << 2) + OLDER] = node;
    this.lengths[list]++;
  }

  /** Adds a block just newer than `anchor`, or as the oldest if `anchor` is negative. */
  insertAfter(list: number, anchor: number, id: number): void {
    const { nodes } = this;
    const node = (id + HEADS) << 2;
    const older = anchor < 0 ? list << 2 : (anchor + HEADS) << 2;
    const newer = nodes[older + NEWER];
    nodes[node + OLDER] = older;
    nodes[node + NEWER] = newer;
    nodes[node + LIST] = list;
    nodes[older + NEWER] = node;
    nodes[newer + OLDER] = node;
    this.lengths[list]++;
  }

  /** Takes a block out of the list that it is in. */
  unlink(id: number): void {
    const { nodes } = this;
    const node = (id + HEADS) << 2;
    const older = nodes[node + OLDER];
    const newer = nodes[node + NEWER];
    nodes[older + NEWER] = newer;
    nodes[newer + OLDER] = older;
    this.lengths[nodes[node + LIST]]--;
    nodes[node + LIST] = NONE;
  }

  /** Makes a block, which is in some list, the newest of `list`. */
  move(list: number, id: number): void {
    this.unlink(id);
    this.push(list, id);
  }

  /** Drops the oldest blocks until at most `length` are left. */
  trim(list: number, length: number): void {
    while (this.lengths[list] > length) this.unlink(this.oldest(list));
  }
}

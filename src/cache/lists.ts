import { grown } from '../base/grown.js';

// A node is four words, side by side so that an access touches one cache line.
const OLDER = 0;
const NEWER = 1;
/** The list in the low four bits, and the value above them. */
const STATE = 2;
/** Or -1 for one that does not fit a word, which is then in a map. */
const WEIGHT = 3;
export const MAX_VALUE = 2 ** 27 - 1;

/** The first nodes are the lists' own heads, which close each list into a ring. */
const HEADS = 16;
export const MAX_LISTS = HEADS - 1;

/** What `listOf` returns for a block that is in no list. Lists are numbered from 1. */
export const NONE = 0;

/** Doubly linked lists of ids, from oldest to newest. An id is in at most one, and carries a weight and an integer. */
export class Lists {
  private nodes = new Int32Array(4 * (HEADS + 16));
  private readonly totals = new Float64Array(HEADS);
  private hugeWeights: Map<number, number> | undefined;

  constructor() {
    for (let head = 0; head < 4 * HEADS; head += 4) this.nodes.fill(head, head, head + 2);
  }

  /** The summed weight of a list. */
  total(list: number): number {
    return this.totals[list];
  }

  /** Call this first for any id, as it also makes room. */
  listOf(id: number): number {
    const node = (id + HEADS) << 2;
    if (node >= this.nodes.length) this.nodes = grown(this.nodes, node + 4);
    return this.nodes[node + STATE] & 15;
  }

  value(id: number): number {
    return this.nodes[((id + HEADS) << 2) + STATE] >> 4;
  }

  setValue(id: number, value: number): void {
    const at = ((id + HEADS) << 2) + STATE;
    this.nodes[at] = (value << 4) | (this.nodes[at] & 15);
  }

  weight(id: number): number {
    const weight = this.nodes[((id + HEADS) << 2) + WEIGHT];
    return weight >= 0 ? weight : (this.hugeWeights?.get(id) as number);
  }

  setWeight(id: number, weight: number): void {
    const node = (id + HEADS) << 2;
    this.totals[this.nodes[node + STATE] & 15] += weight - this.weight(id);
    this.nodes[node + WEIGHT] = weight < 2 ** 31 ? weight : -1;
    if (weight < 2 ** 31) return;
    this.hugeWeights ??= new Map();
    this.hugeWeights.set(id, weight);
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
    this.link(list, this.nodes[(list << 2) + OLDER], id);
  }

  /** Adds a block just newer than `anchor`, or as the oldest if `anchor` is negative. */
  insertAfter(list: number, anchor: number, id: number): void {
    this.link(list, anchor < 0 ? list << 2 : (anchor + HEADS) << 2, id);
  }

  /** Takes a block out of the list that it is in. */
  unlink(id: number): void {
    const { nodes } = this;
    const node = (id + HEADS) << 2;
    const older = nodes[node + OLDER];
    const newer = nodes[node + NEWER];
    nodes[older + NEWER] = newer;
    nodes[newer + OLDER] = older;
    this.totals[nodes[node + STATE] & 15] -= this.weight(id);
    nodes[node + STATE] &= ~15;
  }

  /** Makes a block, which is in some list, the newest of `list`. */
  move(list: number, id: number): void {
    this.unlink(id);
    this.push(list, id);
  }

  /** Makes a block the newest of `list`, which it is in already. It is a `move` that need not touch the totals. */
  renew(list: number, id: number): void {
    const { nodes } = this;
    const node = (id + HEADS) << 2;
    const head = list << 2;
    const older = nodes[node + OLDER];
    const newer = nodes[node + NEWER];
    nodes[older + NEWER] = newer;
    nodes[newer + OLDER] = older;
    const newest = nodes[head + OLDER];
    nodes[node + OLDER] = newest;
    nodes[node + NEWER] = head;
    nodes[newest + NEWER] = node;
    nodes[head + OLDER] = node;
  }

  /** Drops the oldest until the list weighs at most `limit`, or is empty. */
  trim(list: number, limit: number): void {
    while (this.totals[list] > Math.max(0, limit)) this.unlink(this.oldest(list));
  }

  private link(list: number, older: number, id: number): void {
    const { nodes } = this;
    const node = (id + HEADS) << 2;
    const newer = nodes[older + NEWER];
    nodes[node + OLDER] = older;
    nodes[node + NEWER] = newer;
    nodes[node + STATE] |= list;
    nodes[older + NEWER] = node;
    nodes[newer + OLDER] = node;
    this.totals[list] += this.weight(id);
  }
}

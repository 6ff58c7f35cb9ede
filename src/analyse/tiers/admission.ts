import { Lists, NONE } from '../../cache/lists.js';

const HISTORY = 1;

/** Counts the offers of objects that are not yet stored, in an LRU history that weighs as much as the tier. */
export class Admission {
  private readonly lists = new Lists();

  constructor(
    private readonly offers: number,
    private readonly capacity: number,
    ids: number,
  ) {
    this.lists.listOf(ids);
  }

  /** Counts an offer, and returns whether the object has now had enough of them. It then leaves the history. */
  admits(id: number, weight: number): boolean {
    const { lists } = this;
    const isKnown = lists.listOf(id) !== NONE;
    const offers = isKnown ? lists.value(id) + 1 : 1;
    if (isKnown) lists.unlink(id);
    if (offers >= this.offers) return true;
    lists.setWeight(id, weight);
    lists.setValue(id, offers);
    lists.push(HISTORY, id);
    lists.trim(HISTORY, this.capacity);
    return false;
  }
}

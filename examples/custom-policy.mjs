// A policy of your own gets curves like any other. Run: node examples/custom-policy.mjs
import { missRatioCurves, registerPolicy } from 'lpca';

/** Evicts the newest insertion, which suits a loop that does not fit. */
class LastInFirstOut {
  stack = [];
  held = [];

  constructor(capacity) {
    this.capacity = capacity;
  }

  get size() {
    return this.stack.length;
  }

  access(id) {
    if (this.held[id]) return true;
    if (this.capacity === 0) return false;
    this.evictTo(this.capacity - 1);
    this.stack.push(id);
    this.held[id] = true;
    return false;
  }

  resize(capacity) {
    this.capacity = capacity;
    this.evictTo(capacity);
  }

  evictTo(size) {
    while (this.stack.length > size) this.held[this.stack.pop()] = false;
  }
}

registerPolicy({ name: 'lifo', evictsOnlyWhenFull: true, create: (capacity) => new LastInFirstOut(capacity) });

const { curves } = await missRatioCurves('builtin:loop', { policies: ['lru', 'lifo'], sizes: [4000, 8000, 16000] });
for (const { policy, missRatios } of curves) console.log(policy, missRatios.map((ratio) => ratio.toFixed(3)).join(' '));

// Three caches in one program share 6,000 entries. The workloads are synthetic. Run: node examples/resize-caches.mjs
import { createController } from 'lpca';

/** An LRU cache. A Map keeps its keys in the order of insertion, so its first is the least recently used. */
class Cache {
  entries = new Map();
  misses = 0;
  // One iterator for good: a new one would step over every deleted entry again.
  oldest = this.entries.keys();

  constructor(capacity) {
    this.capacity = capacity;
  }

  get(key, load) {
    const value = this.entries.get(key) ?? load(key);
    if (!this.entries.delete(key)) this.misses++;
    this.entries.set(key, value);
    this.resize(this.capacity);
    return value;
  }

  resize(capacity) {
    this.capacity = capacity;
    while (this.entries.size > capacity) this.entries.delete(this.oldest.next().value);
  }
}

const workloads = {
  settings: (i) => `setting:${(i * 7) % 300}`,
  products: (i) => (i * 31) % 5000,
  exports: (i) => i,
};
const names = Object.keys(workloads);
const managed = Object.fromEntries(names.map((name) => [name, new Cache(2000)]));
const fixed = Object.fromEntries(names.map((name) => [name, new Cache(2000)]));

const controller = await createController({
  capacity: 6000,
  tenants: names,
  window: 30_000,
  onPlan: ({ allocations }) => {
    for (const { name, size } of allocations) managed[name].resize(size);
  },
});

for (let i = 0; i < 200_000; i++) {
  for (const name of names) {
    const key = workloads[name](i);
    controller.observe(name, key);
    managed[name].get(key, String);
    fixed[name].get(key, String);
  }
}

for (const name of names) {
  console.log(
    `${name}: ${controller.sizeOf(name)} entries, ${managed[name].misses} misses; with an equal split, ${fixed[name].misses}`,
  );
}

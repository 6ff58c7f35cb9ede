// AssemblyScript. The replays that are tuned for objects which keep their size and are never deleted, as in most
// published traces. Their plain twin is src/cache/driver.ts.
//
// Each finds its capacities as doubles at `job`, and writes the misses and the missed bytes of each at `results`, as
// pairs of doubles. `space` is its own; src/curve/exact/object-kernels.ts says how much. `space` and `results` start zeroed.
export { arcOfObjects } from './policies/arc';
export { fifoOfObjects } from './policies/fifo';
export { lruOfObjects, stackOfObjects } from './policies/lru';
export { prepare } from './shared/fixed-objects';

// AssemblyScript. The replays that are tuned for objects which keep their size and are never deleted, as in most
// published traces. Their plain twin is src/cache/driver.ts.
//
// Each finds its capacities as doubles at `job`, in rising order, and writes the misses and the missed bytes of each at
// `results`, as pairs of doubles. `space` is its own; src/curve/exact/object-kernels.ts says how much. `space` and
// `results` start zeroed.
//
// A call replays the positions `from` to `to`, and the next call goes on from there. V8 switches a function to its
// optimised code only between calls, so one call for the whole trace would take about twice as long.
export { arcOfObjects } from './policies/arc';
export { fifoOfObjects } from './policies/fifo';
export { lruOfObjects, stackOfObjects } from './policies/lru';
export { prepare } from './shared/fixed-objects';

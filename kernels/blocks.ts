// AssemblyScript. The replays that are tuned for blocks. Their plain twins are the classes in src/cache/policies/.
//
// Each block has a state at the start of the memory, which must be zeroed. The accesses lie from `first` to `end`, and
// `space` is for the policy; src/curve/exact/block-kernels.ts says how much of it must be zeroed. Each replay returns
// the misses of the accesses that are counted. FIFO's has a layout of its own.
export { replayArc } from './policies/arc';
export { replayClock } from './policies/clock';
export { replayFifo } from './policies/fifo';
export { replayGdsf } from './policies/gdsf';
export { replayLirs } from './policies/lirs';
export { replayS3Fifo } from './policies/s3fifo';
export { replaySieve } from './policies/sieve';
export { replaySlru } from './policies/slru';
export { replayTwoQueue } from './policies/two-queue';
export { replayWTinyLfu } from './policies/w-tiny-lfu';

// The build replaces this module with a bundle of what it names: see scripts/bundle.mjs.
export { setThreadsCount, setWasmPaths } from '@tensorflow/tfjs-backend-wasm';
export type { Rank, Tensor, Tensor2D, Variable } from '@tensorflow/tfjs-core';
export {
  AdamOptimizer,
  dispose,
  env,
  fused,
  matMul,
  mul,
  ones,
  reshape,
  setBackend,
  step,
  tensor1d,
  tensor2d,
  tidy,
  transpose,
  variable,
} from '@tensorflow/tfjs-core';

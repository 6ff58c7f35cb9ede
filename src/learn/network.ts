import { startKernel } from '../base/kernel.js';

/** One dense layer. Every layer but the last is followed by a ReLU. */
export interface Layer {
  readonly inputs: number;
  readonly outputs: number;
  /** Row-major, `inputs` by `outputs`. */
  readonly weights: Float32Array;
  readonly bias: Float32Array;
}

interface DenseExports {
  dense(
    input: number,
    rows: number,
    inner: number,
    inputStride: number,
    weights: number,
    bias: number,
    columns: number,
    floor: number,
    output: number,
  ): void;
}

const padded = (columns: number): number => Math.ceil(columns / 16) * 16;

/** Rows taken at once, which bounds the kernel's memory. */
const BLOCK_ROWS = 256;

/** The built-in forward pass, through kernels/dense.ts. It is synchronous, and needs no native code. */
export class ForwardPass {
  /** For each layer its bias and then its weights, with rows padded as the kernel wants them. */
  private readonly parameters: Float32Array;
  private readonly widest: number;

  constructor(private readonly layers: readonly Layer[]) {
    this.parameters = new Float32Array(
      layers.reduce((total, layer) => total + (layer.inputs + 1) * padded(layer.outputs), 0),
    );
    this.widest = Math.max(layers[0].inputs, ...layers.map((layer) => padded(layer.outputs)));
    let at = 0;
    for (const { inputs, outputs, weights, bias } of layers) {
      for (let row = -1; row < inputs; row++, at += padded(outputs)) {
        this.parameters.set(row < 0 ? bias : weights.subarray(row * outputs, (row + 1) * outputs), at);
      }
    }
  }

  run(input: Float32Array): Float32Array {
    const { layers, parameters } = this;
    const { inputs } = layers[0];
    const { outputs } = layers[layers.length - 1];
    const rows = input.length / inputs;
    const block = Math.min(rows, BLOCK_ROWS) * this.widest;
    const { exports, words } = startKernel<DenseExports>('dense', 4 * (parameters.length + 2 * block));
    const memory = new Float32Array(words.buffer);
    const result = new Float32Array(rows * outputs);
    memory.set(parameters);
    for (let first = 0; first < rows; first += BLOCK_ROWS) {
      const count = Math.min(BLOCK_ROWS, rows - first);
      let [from, to, stride, bias] = [parameters.length, parameters.length + block, inputs, 0];
      memory.set(input.subarray(first * inputs, (first + count) * inputs), from);
      for (const [i, layer] of layers.entries()) {
        const columns = padded(layer.outputs);
        const floor = i < layers.length - 1 ? 0 : Number.NEGATIVE_INFINITY;
        exports.dense(4 * from, count, layer.inputs, stride, 4 * (bias + columns), 4 * bias, columns, floor, 4 * to);
        [from, to, stride, bias] = [to, from, columns, bias + (layer.inputs + 1) * columns];
      }
      for (let row = 0; row < count; row++) {
        result.set(memory.subarray(from + row * stride, from + row * stride + outputs), (first + row) * outputs);
      }
    }
    return result;
  }
}

import onnxProto from '../../bundled/onnx-proto.js';
import type { Layer } from '../network.js';
import { INPUT, OUTPUT } from '../onnx.js';

const { ModelProto, TensorProto } = onnxProto.onnx;
const { FLOAT } = TensorProto.DataType;

function tensor(name: string, dims: number[], values: Float32Array): onnxProto.onnx.ITensorProto {
  return { name, dims, dataType: FLOAT, rawData: new Uint8Array(values.buffer, values.byteOffset, values.byteLength) };
}

function port(name: string, width: number): onnxProto.onnx.IValueInfoProto {
  return {
    name,
    type: { tensorType: { elemType: FLOAT, shape: { dim: [{ dimParam: 'rows' }, { dimValue: width }] } } },
  };
}

/** A chain of Gemm and Relu nodes, in opset 13. */
export function encodeOnnx(layers: readonly Layer[]): Uint8Array {
  const node = layers.flatMap((_, i) => {
    const input = [i === 0 ? INPUT : `hidden${i - 1}`, `weights${i}`, `bias${i}`];
    if (i === layers.length - 1) return [{ opType: 'Gemm', input, output: [OUTPUT] }];
    return [
      { opType: 'Gemm', input, output: [`sums${i}`] },
      { opType: 'Relu', input: [`sums${i}`], output: [`hidden${i}`] },
    ];
  });
  const initializer = layers.flatMap(({ inputs, outputs, weights, bias }, i) => [
    tensor(`weights${i}`, [inputs, outputs], weights),
    tensor(`bias${i}`, [outputs], bias),
  ]);
  const ports = { input: [port(INPUT, layers[0].inputs)], output: [port(OUTPUT, layers[layers.length - 1].outputs)] };
  const graph = { name: 'lpca', node, initializer, ...ports };
  return ModelProto.encode({ irVersion: 7, producerName: 'lpca', opsetImport: [{ version: 13 }], graph }).finish();
}

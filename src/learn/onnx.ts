import onnxProto from 'onnx-proto';
import type { Layer } from './network.js';

const { ModelProto, TensorProto } = onnxProto.onnx;
const { FLOAT } = TensorProto.DataType;

export const INPUT = 'features';
export const OUTPUT = 'outputs';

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

/** Reads back what `encodeOnnx` writes, and throws on any other graph. */
export function decodeOnnx(bytes: Uint8Array): Layer[] {
  const { graph } = ModelProto.decode(bytes);
  const nodes = graph?.node ?? [];
  const isChain = nodes.every((node, i) => node.opType === (i % 2 === 0 ? 'Gemm' : 'Relu') && !node.attribute?.length);
  if (!isChain || nodes.length % 2 === 0) throw new Error('its graph is not a chain of dense layers');
  function values(name: string | undefined): Float32Array {
    const raw = graph?.initializer?.find((each) => each.name === name)?.rawData;
    if (!raw || raw.length % 4 !== 0) throw new Error(`it lacks the values of ${name}`);
    const floats = new Float32Array(Uint8Array.from(raw).buffer);
    if (!floats.every(Number.isFinite)) throw new Error(`${name} is not finite`);
    return floats;
  }
  const layers = nodes
    .filter((_, i) => i % 2 === 0)
    .map((node) => {
      const [weights, bias] = [values(node.input?.[1]), values(node.input?.[2])];
      return { inputs: weights.length / bias.length, outputs: bias.length, weights, bias };
    });
  if (layers.some((layer, i) => i > 0 && layer.inputs !== layers[i - 1].outputs))
    throw new Error('its layers do not fit');
  return layers;
}

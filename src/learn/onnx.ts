import type { Layer } from './network.js';

export const INPUT = 'features';
export const OUTPUT = 'outputs';

// Field numbers of onnx.proto. Its generated reader takes longer to load than a window's curves take to predict.
const MODEL = { graph: 7 };
const GRAPH = { node: 1, initializer: 5 };
const NODE = { input: 1, opType: 4, attribute: 5 };
const TENSOR = { name: 8, rawData: 9 };

/** The values of one field of a protocol buffer, which must be of text, bytes or messages. */
function fieldOf(message: Buffer, field: number): Buffer[] {
  const values: Buffer[] = [];
  let at = 0;
  function varint(): number {
    let value = 0;
    for (let scale = 1; ; scale *= 128) {
      value += scale * (message.readUInt8(at) & 127);
      if (message[at++] < 128) return value;
    }
  }
  while (at < message.length) {
    const tag = varint();
    // The lowest three bits say what follows: a varint, 8 bytes, a length and as many bytes, or 4 bytes.
    if ((tag & 7) === 0) varint();
    const length = (tag & 7) === 2 ? varint() : ([0, 8][tag & 7] ?? 4);
    if (at + length > message.length) throw new Error('it is cut short');
    if (tag === 8 * field + 2) values.push(message.subarray(at, at + length));
    at += length;
  }
  return values;
}

/** Reads back what training/export.ts writes, and throws on any other graph. */
export function decodeOnnx(bytes: Uint8Array): Layer[] {
  const [graph = Buffer.alloc(0)] = fieldOf(Buffer.from(bytes), MODEL.graph);
  const nodes = fieldOf(graph, GRAPH.node);
  const isChain = nodes.every(
    (node, i) =>
      String(fieldOf(node, NODE.opType)) === (i % 2 === 0 ? 'Gemm' : 'Relu') &&
      fieldOf(node, NODE.attribute).length === 0,
  );
  if (!isChain || nodes.length % 2 === 0) throw new Error('its graph is not a chain of dense layers');
  function values(name: Buffer | undefined): Float32Array {
    const tensor = fieldOf(graph, GRAPH.initializer).find(
      (each) => String(fieldOf(each, TENSOR.name)) === String(name),
    );
    const raw = tensor && fieldOf(tensor, TENSOR.rawData)[0];
    if (!raw || raw.length % 4 !== 0) throw new Error(`it lacks the values of ${name}`);
    const floats = new Float32Array(new Uint8Array(raw).buffer);
    if (floats.includes(Number.NaN) || floats.includes(1 / 0) || floats.includes(-1 / 0))
      throw new Error(`${name} is not finite`);
    return floats;
  }
  const layers = nodes
    .filter((_, i) => i % 2 === 0)
    .map((node) => {
      const [weights, bias] = [1, 2].map((input) => values(fieldOf(node, NODE.input)[input]));
      return { inputs: weights.length / bias.length, outputs: bias.length, weights, bias };
    });
  if (layers.some((layer, i) => i > 0 && layer.inputs !== layers[i - 1].outputs))
    throw new Error('its layers do not fit');
  return layers;
}

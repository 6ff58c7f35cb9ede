import { Op } from '../requests.js';
import type { BinaryFormat } from './format.js';

function binaryKeysFormat(bits: 32 | 64, order: 'le' | 'be'): BinaryFormat {
  const word = (bytes: Buffer, at: number): number => (order === 'le' ? bytes.readInt32LE(at) : bytes.readInt32BE(at));
  const [low, high] = bits === 64 && order === 'be' ? [4, 0] : [0, 4];
  return {
    kind: 'binary',
    name: `keys-u${bits}${order}`,
    description: `bare binary keys of ${bits} bits, ${order === 'le' ? 'little' : 'big'}-endian; never detected`,
    mustBeNamed: true,
    reader: () => ({
      level: 'objects',
      hasTimes: false,
      hasOps: false,
      recordBytes: bits / 8,
      resembles: () => true,
      read: (bytes, at, sink) =>
        sink.object(Op.unknown, 0, word(bytes, at + low), bits === 64 ? word(bytes, at + high) : 0),
    }),
  };
}

export const BINARY_KEYS = ([32, 64] as const).flatMap((bits) => [
  binaryKeysFormat(bits, 'le'),
  binaryKeysFormat(bits, 'be'),
]);

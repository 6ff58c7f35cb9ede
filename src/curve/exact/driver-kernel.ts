import { aligned, KERNEL_MAX_BYTES, startKernel } from '../../base/kernel.js';
import type { Policy } from '../../cache/policy.js';
import { isBuiltIn } from '../../cache/registry.js';
import type { Kernel, Recording } from './recording.js';

interface ReplayExports extends Record<`replay${string}`, (capacity: number) => number> {
  prepare(accesses: number, end: number, sizesOffset: number, scratch: number, scales: number): void;
  weigh(offset: number, stride: number): void;
  missedBytes(): number;
}

/** For each policy in kernels/replay.ts: its export, and the bytes of scratch that it needs for a key and an access. */
const KERNELS: Record<string, [name: string, perKey: number, perAccess?: number]> = {
  fifo: ['Fifo', 0],
  lru: ['Lru', 0],
  lfu: ['Lfu', 0, 4],
  clock: ['Clock', 0],
  sieve: ['Sieve', 0],
  '2q': ['TwoQueue', 0],
  arc: ['Arc', 0],
  slru: ['Slru', 0],
  s3fifo: ['S3Fifo', 0],
  lirs: ['Lirs', 16],
  gdsf: ['Gdsf', 16],
  wtinylfu: ['WTinyLfu', 32],
  'sampled-lru': ['SampledLru', 8],
};

// Its memory, in bytes: a header with the parameters, the nodes, the accesses, their sizes, the scales, the scratch.
const PARAMETERS = 416;
const FIRST_NODE = 512;

/** The general kernel, for blocks or objects, if it has the policy and the trace fits it. */
export function driverKernel(policy: Policy, recording: Recording): Kernel | undefined {
  const { accesses, bytes, scales, weights, footprint, largest } = recording;
  if (!isBuiltIn(policy) || !KERNELS[policy.definition.name] || largest >= 2 ** 32) return undefined;
  const [name, perKey, perAccess = 0] = KERNELS[policy.definition.name];
  const first = FIRST_NODE + aligned(16 * footprint);
  const stride = aligned(4 * accesses.length);
  const weightsOffset = (bytes ? 2 : 1) * stride;
  const scalesStart = first + weightsOffset + (weights?.length ?? 0) * stride;
  const scratch = scalesStart + (scales ? aligned(8 * footprint) : 0);
  const end = aligned(scratch + perKey * footprint + perAccess * accesses.length + 256);
  if (end > KERNEL_MAX_BYTES) return undefined;
  return {
    lanes: 1,
    misses(sizes) {
      const { exports, words } = startKernel<ReplayExports>('replay', end);
      const doubles = new Float64Array(words.buffer);
      doubles.set(Object.values(policy.parameters), PARAMETERS / 8);
      words.set(accesses, first / 4);
      if (bytes) new Uint32Array(words.buffer).set(bytes, (first + stride) / 4);
      if (scales) doubles.set(scales.subarray(0, footprint), scalesStart / 8);
      for (const [i, each] of weights?.entries() ?? [])
        new Float32Array(words.buffer).set(each, (first + weightsOffset + i * stride) / 4);
      exports.weigh(weights ? weightsOffset : 0, weights?.length === 2 ? stride : 0);
      return sizes.map((size) => {
        words.fill(0, FIRST_NODE / 4, first / 4);
        exports.prepare(first, first + 4 * accesses.length, bytes ? stride : 0, scratch, scales ? scalesStart : 0);
        return [exports[`replay${name}`](size), exports.missedBytes()];
      });
    },
  };
}

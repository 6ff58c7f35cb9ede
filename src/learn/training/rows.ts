import { checkMemory } from '../../base/memory.js';
import { sum } from '../../base/statistics.js';
import { type Architecture, TERMS } from '../architecture.js';
import type { Example } from '../labels/shard.js';
import type { Layer } from '../network.js';

/** Examples laid out for one network. */
export interface Rows {
  readonly count: number;
  readonly features: Float32Array;
  /** For each row, the outputs that would be exactly right. For a gated network, each is followed by its terms. */
  readonly targets: Float32Array;
  /** For each row, the miss ratio that an output of 1 stands for. */
  readonly units: Float32Array;
}

/** `policies` are the network's, as positions among the examples'. */
export function rowsOf(examples: readonly Example[], architecture: Architecture, policies: readonly number[]): Rows {
  const { pointsPerRow } = architecture;
  const width = architecture.features.length;
  const stride = architecture.loss === 'gated' ? 1 + TERMS : 1;
  const targetWidth = policies.length * pointsPerRow * stride;
  const most = sum(examples.map((example) => example.features.length / width));
  checkMemory(4 * most * (width + targetWidth));
  const [features, targets, units] = [width, targetWidth, 1].map((columns) => new Float32Array(most * columns));
  let count = 0;
  for (const { features: values, sizes, footprint, base, unit, missRatios, terms } of examples) {
    for (let row = 0; row < values.length / width; row++) {
      // Where everything fits, the answer is known without a network.
      if (pointsPerRow === 1 && sizes[row] >= footprint) continue;
      features.set(values.subarray(row * width, (row + 1) * width), count * width);
      for (let column = 0; column < targetWidth / stride; column++) {
        const point = row * pointsPerRow + (column % pointsPerRow);
        const missRatio = missRatios[policies[Math.floor(column / pointsPerRow)]][point];
        const at = count * targetWidth + stride * column;
        targets[at] = (missRatio - base[point]) / unit[point];
        if (terms) targets.set(terms[policies[column]].subarray(TERMS * point, TERMS * (point + 1)), at + 1);
      }
      units[count++] = unit[row * pointsPerRow];
    }
  }
  return {
    count,
    features: features.subarray(0, count * width),
    targets: targets.subarray(0, count * targetWidth),
    units,
  };
}

/** A feature that hardly varies in training must not be blown up, or a small change in use would swamp the rest. */
const LEAST_SPREAD = 0.05;

/** Centres and scales the features for training. The exported network takes them raw. */
export class Scaling {
  private readonly means: Float64Array;
  private readonly spreads: Float64Array;

  constructor({ features, count }: Rows) {
    const width = features.length / count;
    const [means, squares] = [new Float64Array(width), new Float64Array(width)];
    for (let row = 0; row < count; row++) {
      for (let i = 0; i < width; i++) {
        means[i] += features[row * width + i] / count;
        squares[i] += features[row * width + i] ** 2 / count;
      }
    }
    this.means = means;
    this.spreads = squares.map((square, i) => Math.sqrt(Math.max(0, square - means[i] ** 2)) + LEAST_SPREAD);
  }

  /** Scales the rows in place. */
  apply({ features, count }: Rows): void {
    const { means, spreads } = this;
    for (let row = 0, at = 0; row < count; row++) {
      for (let i = 0; i < means.length; i++, at++) features[at] = (features[at] - means[i]) / spreads[i];
    }
  }

  /** The first layer that does on raw features what this one does on scaled ones. */
  toRaw(layer: Layer): Layer {
    return this.refolded(layer, (weight, i) => [weight / this.spreads[i], (-weight * this.means[i]) / this.spreads[i]]);
  }

  toScaled(layer: Layer): Layer {
    return this.refolded(layer, (weight, i) => [weight * this.spreads[i], weight * this.means[i]]);
  }

  private refolded(layer: Layer, change: (weight: number, input: number) => [weight: number, bias: number]): Layer {
    const bias = Float64Array.from(layer.bias);
    const weights = layer.weights.map((old, at) => {
      const [weight, shift] = change(old, Math.floor(at / layer.outputs));
      bias[at % layer.outputs] += shift;
      return weight;
    });
    return { ...layer, weights, bias: Float32Array.from(bias) };
  }
}

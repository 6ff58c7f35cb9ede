import * as tf from '../../bundled/tensorflow.js';
import type { Layer } from '../network.js';

interface Parameters {
  readonly weights: tf.Variable<tf.Rank.R2>;
  readonly bias: tf.Variable<tf.Rank.R1>;
}

/** Adam, with a rate that can follow a schedule. */
class ScheduledAdam extends tf.AdamOptimizer {
  setRate(rate: number): void {
    this.learningRate = rate;
  }
}

/** A multilayer perceptron in TensorFlow.js. */
export class Mlp {
  private readonly parameters: Parameters[];
  private readonly optimizer = new ScheduledAdam(0, 0.9, 0.99, 1e-8);

  constructor(layers: readonly Layer[]) {
    this.parameters = layers.map(({ inputs, outputs, weights, bias }) => ({
      weights: tf.tidy(() => tf.variable(tf.tensor2d(weights, [inputs, outputs]))),
      bias: tf.tidy(() => tf.variable(tf.tensor1d(bias))),
    }));
  }

  predict(features: Float32Array): Float32Array {
    return tf.tidy(() => this.activations(features)[this.parameters.length].dataSync<'float32'>());
  }

  /**
   * One step of gradient descent; `gradientOf` differentiates the loss at the outputs. The backward pass is written
   * out because automatic differentiation multiplies by transposed matrices, for which the WebAssembly back end has
   * no fast kernel. Transposing first is several times quicker.
   */
  step(features: Float32Array, gradientOf: (outputs: Float32Array) => Float32Array, rate: number, decay: number): void {
    tf.tidy(() => {
      const activations = this.activations(features);
      const outputs = activations[this.parameters.length];
      const gradients: { name: string; tensor: tf.Tensor }[] = [];
      let delta = tf.tensor2d(gradientOf(outputs.dataSync<'float32'>()), outputs.shape);
      const ones = tf.ones<tf.Rank.R2>([1, outputs.shape[0]]);
      for (let i = this.parameters.length - 1; i >= 0; i--) {
        const { weights, bias } = this.parameters[i];
        gradients.push({ name: weights.name, tensor: tf.matMul(tf.transpose(activations[i]), delta) });
        gradients.push({ name: bias.name, tensor: tf.reshape(tf.matMul(ones, delta), bias.shape) });
        if (i > 0) delta = tf.mul(tf.matMul(delta, tf.transpose(weights)), tf.step(activations[i]));
      }
      this.optimizer.setRate(rate);
      this.optimizer.applyGradients(gradients);
      for (const { weights } of decay > 0 ? this.parameters : []) weights.assign(tf.mul(weights, 1 - rate * decay));
    });
  }

  layers(): Layer[] {
    return this.parameters.map(({ weights, bias }) => ({
      inputs: weights.shape[0],
      outputs: weights.shape[1],
      weights: Float32Array.from(weights.dataSync()),
      bias: Float32Array.from(bias.dataSync()),
    }));
  }

  dispose(): void {
    this.optimizer.dispose();
    tf.dispose(this.parameters.flatMap(({ weights, bias }) => [weights, bias]));
  }

  /** The input, and then each layer's output. */
  private activations(features: Float32Array): tf.Tensor2D[] {
    const inputs = this.parameters[0].weights.shape[0];
    const activations = [tf.tensor2d(features, [features.length / inputs, inputs])];
    for (const [i, { weights, bias }] of this.parameters.entries()) {
      const activation = i < this.parameters.length - 1 ? 'relu' : 'linear';
      activations.push(tf.fused.matMul({ a: activations[i], b: weights, bias, activation }) as tf.Tensor2D);
    }
    return activations;
  }
}

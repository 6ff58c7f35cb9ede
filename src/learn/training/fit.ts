import { setImmediate } from 'node:timers/promises';
import { InputError } from '../../base/errors.js';
import { Random } from '../../base/random.js';
import { clamp } from '../../base/statistics.js';
import { type Architecture, GATE_OUTPUTS, outputCount, TERMS } from '../architecture.js';
import { FIRST_ERROR, UNTRAINED_ERRORS } from '../gate.js';
import type { Layer } from '../network.js';
import { startTensorFlow } from './backend.js';
import { LOSSES } from './losses.js';
import { Mlp } from './mlp.js';
import { type Rows, Scaling } from './rows.js';

export interface FitSettings {
  readonly seed: number;
  /** Unless given, enough for a few thousand steps. */
  readonly epochs?: number;
  /** Weights to start from. */
  readonly from?: readonly Layer[];
}

const LEARNING_RATE = 3e-3;
const FINE_TUNING_RATE = 3e-4;
const WEIGHT_DECAY = 0.03;
const WARM_UP_STEPS = 100;
const DEFAULT_STEPS = 4000;

function initialLayers(architecture: Architecture, policies: number, random: Random): Layer[] {
  const widths = [architecture.features.length, ...architecture.hidden, outputCount(architecture, policies)];
  return widths.slice(1).map((outputs, i) => {
    const isLast = i === widths.length - 2;
    // The last layer starts small, so that training starts from the base curve.
    const spread = Math.sqrt(2 / widths[i]) * (isLast ? 0.02 : 1);
    const weights = Float32Array.from({ length: widths[i] * outputs }, () => spread * random.normal());
    const bias = new Float32Array(outputs);
    if (isLast && architecture.loss === 'absolute') bias.fill(Math.log(0.02), outputs / 2);
    for (let at = 0; isLast && architecture.loss === 'gated' && at < outputs; at += GATE_OUTPUTS)
      bias.set(UNTRAINED_ERRORS, at + FIRST_ERROR);
    return { inputs: widths[i], outputs, weights, bias };
  });
}

function gather(source: Float32Array, width: number, rows: Int32Array): Float32Array {
  const result = new Float32Array(rows.length * width);
  for (let i = 0; i < rows.length; i++) result.set(source.subarray(rows[i] * width, (rows[i] + 1) * width), i * width);
  return result;
}

/**
 * Trains one network with AdamW on a cosine schedule, and returns the weights of the epoch with the least validation
 * loss. It stops early once half of the epochs have passed without a new best. The rows are scaled in place.
 */
export async function fitNetwork(
  architecture: Architecture,
  training: Rows,
  validation: Rows,
  settings: FitSettings,
  onEpoch?: (done: number, total: number) => void,
): Promise<Layer[]> {
  if (training.count === 0 || validation.count === 0) {
    throw new InputError('the traces are too short to train on: they need some dozens of accesses to several blocks');
  }
  await startTensorFlow();
  const random = new Random(settings.seed);
  const loss = LOSSES[architecture.loss];
  const width = architecture.features.length;
  const targetWidth = training.targets.length / training.count;
  const scaling = new Scaling(training);
  scaling.apply(training);
  scaling.apply(validation);
  const { from } = settings;
  const mlp = new Mlp(
    from
      ? [scaling.toScaled(from[0]), ...from.slice(1)]
      : initialLayers(
          architecture,
          targetWidth / (architecture.loss === 'gated' ? 1 + TERMS : architecture.pointsPerRow),
          random,
        ),
  );

  const batchRows = architecture.pointsPerRow > 1 ? 64 : training.count > 1e5 ? 512 : 256;
  const stepsPerEpoch = Math.ceil(training.count / batchRows);
  const epochs = settings.epochs ?? clamp(Math.ceil(DEFAULT_STEPS / stepsPerEpoch), 20, 400);
  const order = Int32Array.from({ length: training.count }, (_, i) => i);

  function validationLoss(): number {
    let total = 0;
    for (let first = 0; first < validation.count; first += 4096) {
      const part = (values: Float32Array, columns: number): Float32Array =>
        values.subarray(first * columns, Math.min(validation.count, first + 4096) * columns);
      const outputs = mlp.predict(part(validation.features, width));
      total += loss(outputs, part(validation.targets, targetWidth), part(validation.units, 1), outputs.slice());
    }
    return total;
  }

  function runEpoch(epoch: number): void {
    random.shuffle(order);
    for (let i = 0; i < stepsPerEpoch; i++) {
      const rows = order.subarray(i * batchRows, (i + 1) * batchRows);
      const step = epoch * stepsPerEpoch + i + 1;
      const schedule =
        Math.min(1, step / WARM_UP_STEPS) * (0.5 + 0.5 * Math.cos((Math.PI * step) / (epochs * stepsPerEpoch + 1)));
      const gradientOf = (outputs: Float32Array): Float32Array => {
        const gradient = new Float32Array(outputs.length);
        loss(outputs, gather(training.targets, targetWidth, rows), gather(training.units, 1, rows), gradient);
        return gradient;
      };
      const rate = schedule * (from ? FINE_TUNING_RATE : LEARNING_RATE);
      mlp.step(gather(training.features, width, rows), gradientOf, rate, from ? 0 : WEIGHT_DECAY);
    }
  }

  try {
    // Fine-tuning that does not help leaves the weights as they were.
    let best = { loss: from ? validationLoss() : Number.POSITIVE_INFINITY, epoch: 0, layers: mlp.layers() };
    for (let epoch = 1; epoch <= epochs && epoch - best.epoch <= Math.max(10, epochs / 2); epoch++) {
      runEpoch(epoch - 1);
      const now = validationLoss();
      if (now < best.loss) best = { loss: now, epoch, layers: mlp.layers() };
      onEpoch?.(epoch, epochs);
      // Lets a signal be handled, and the progress bar be drawn.
      await setImmediate();
    }
    onEpoch?.(epochs, epochs);
    return [scaling.toRaw(best.layers[0]), ...best.layers.slice(1)];
  } finally {
    mlp.dispose();
  }
}

import { InputError } from '../base/errors.js';
import { ForwardPass, type Layer } from './network.js';
import { decodeOnnx, INPUT, OUTPUT } from './onnx.js';

/** The little of onnxruntime-node that is used. It is optional, so its own types may be absent. */
interface OnnxRuntime {
  Tensor: new (type: 'float32', data: Float32Array, dims: number[]) => unknown;
  InferenceSession: {
    create(
      model: Uint8Array,
      options: object,
    ): Promise<{ run(feeds: Record<string, unknown>): Promise<Record<string, { data: Float32Array }>> }>;
  };
}

type Run = (input: Float32Array) => Promise<Float32Array>;

const RUNTIME_PACKAGE: string = 'onnxruntime-node';

/** ONNX Runtime, if LPCA_RUNTIME=onnxruntime. For networks this small, loading it costs more than it can save. */
async function onnxRuntime(): Promise<OnnxRuntime | undefined> {
  const choice = process.env.LPCA_RUNTIME;
  if (!choice || choice === 'builtin') return undefined;
  if (choice !== 'onnxruntime') throw new InputError('LPCA_RUNTIME must be builtin or onnxruntime');
  // It has a telemetry client, which reads this as it loads.
  process.env.ORT_DISABLE_TELEMETRY = '1';
  try {
    return (await import(RUNTIME_PACKAGE)).default;
  } catch {
    throw new InputError(`LPCA_RUNTIME asks for ${RUNTIME_PACKAGE}, which does not load; install it`);
  }
}

/** An ONNX file, ready to run on rows of features. */
export class Network {
  readonly layers: readonly Layer[];
  private readonly forward: ForwardPass;
  private native: Promise<Run> | undefined;

  constructor(readonly onnx: Uint8Array) {
    this.layers = decodeOnnx(onnx);
    this.forward = new ForwardPass(this.layers);
  }

  /** Through the built-in forward pass. */
  run(input: Float32Array): Float32Array {
    return this.forward.run(input);
  }

  /** Through ONNX Runtime, where that is asked for. */
  async runNatively(input: Float32Array): Promise<Float32Array> {
    this.native ??= this.startSession();
    return (await this.native)(input);
  }

  private async startSession(): Promise<Run> {
    const runtime = await onnxRuntime();
    if (!runtime) return async (input) => this.run(input);
    const { inputs } = this.layers[0];
    // The network is too small to gain from threads, which would spin between calls.
    const session = await runtime.InferenceSession.create(this.onnx, { intraOpNumThreads: 1, logSeverityLevel: 4 });
    return async (input) => {
      const features = new runtime.Tensor('float32', input, [input.length / inputs, inputs]);
      return (await session.run({ [INPUT]: features }))[OUTPUT].data;
    };
  }
}

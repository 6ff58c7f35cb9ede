import { sep } from 'node:path';
import { packagePath } from '../../base/package-path.js';
import * as tf from '../../bundled/tensorflow.js';

const NATIVE_PACKAGE: string = '@tensorflow/tfjs-node';

let ready: Promise<unknown> | undefined;

async function chooseBackend(): Promise<unknown> {
  // Production mode keeps TensorFlow.js from printing advice on stdout.
  tf.env().set('PROD', true);
  try {
    await import(NATIVE_PACKAGE);
    if (await tf.setBackend('tensorflow')) return;
  } catch {
    // It is an optional peer, whose install downloads libtensorflow.
  }
  tf.setWasmPaths(packagePath('dist/bundled') + sep);
  tf.env().set('WASM_HAS_MULTITHREAD_SUPPORT', false);
  tf.setThreadsCount(1);
  return tf.setBackend('wasm');
}

/** Starts TensorFlow.js: on tfjs-node where that is installed, and otherwise on WebAssembly. */
export function startTensorFlow(): Promise<unknown> {
  ready ??= chooseBackend();
  return ready;
}

import { readFileSync } from 'node:fs';
import { checkMemory } from './memory.js';
import { packagePath } from './package-path.js';

const PAGE_BYTES = 1 << 16;
export const KERNEL_MAX_BYTES = 2 ** 31 - PAGE_BYTES;

interface Running {
  readonly exports: unknown;
  readonly memory: WebAssembly.Memory;
}

const modules = new Map<string, WebAssembly.Module>();
/** Held weakly: reuse spares the cost of fresh pages, but an idle kernel must not pin its memory. */
const instances = new Map<string, WeakRef<Running>>();

/** A WebAssembly kernel from kernels/, with `bytes` of memory in any state. It is valid until the next call. */
export function startKernel<Exports>(name: string, bytes: number): { exports: Exports; words: Int32Array } {
  let running = instances.get(name)?.deref();
  if (!running) {
    const module = modules.get(name) ?? new WebAssembly.Module(readFileSync(packagePath(`dist/kernels/${name}.wasm`)));
    const memory = new WebAssembly.Memory({ initial: 1 });
    running = { exports: new WebAssembly.Instance(module, { env: { memory } }).exports, memory };
    modules.set(name, module);
    instances.set(name, new WeakRef(running));
  }
  const missing = bytes - running.memory.buffer.byteLength;
  checkMemory(missing);
  if (missing > 0) running.memory.grow(Math.ceil(missing / PAGE_BYTES));
  return { exports: running.exports as Exports, words: new Int32Array(running.memory.buffer, 0, bytes / 4) };
}

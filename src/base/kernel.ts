import { readFileSync } from 'node:fs';
import { checkMemory } from './memory.js';
import { packagePath } from './package-path.js';

const PAGE_BYTES = 1 << 16;
export const KERNEL_MAX_BYTES = 2 ** 31;

const modules = new Map<string, WebAssembly.Module>();

/** A WebAssembly kernel from kernels/, with `bytes` of zeroed memory of its own. */
export function startKernel<Exports>(name: string, bytes: number): Exports & { memory: ArrayBuffer } {
  const module = modules.get(name) ?? new WebAssembly.Module(readFileSync(packagePath(`dist/kernels/${name}.wasm`)));
  modules.set(name, module);
  checkMemory(bytes);
  const memory = new WebAssembly.Memory({ initial: Math.ceil(bytes / PAGE_BYTES) });
  const { exports } = new WebAssembly.Instance(module, { env: { memory } });
  return { ...(exports as Exports), memory: memory.buffer };
}

import { readFileSync } from 'node:fs';
import { InputError } from './errors.js';
import { checkMemory, SAMPLING_ADVICE } from './memory.js';
import { packagePath } from './package-path.js';

const PAGE_BYTES = 1 << 16;
export const KERNEL_MAX_BYTES = 2 ** 31 - PAGE_BYTES;

/** The most that a kernel's count can be. */
export const INT32_MAX = 2 ** 31 - 1;

/** Rounds up to whole lines of the processor's cache. */
export const aligned = (bytes: number): number => 64 * Math.ceil(bytes / 64);

/** Without this flag, Node reserves 10 GiB of addresses around each WebAssembly memory. With it, up to 4 GiB. */
export const FEW_ADDRESSES_FLAG = '--disable-wasm-trap-handler';

export function hasFewAddresses(): boolean {
  return process.execArgv.includes(FEW_ADDRESSES_FLAG) || !!process.env.NODE_OPTIONS?.includes(FEW_ADDRESSES_FLAG);
}

const modules = new Map<string, WebAssembly.Module>();

/** A WebAssembly kernel from kernels/, with a memory of its own. */
export class KernelInstance<Exports> {
  readonly exports: Exports;
  private readonly memory: WebAssembly.Memory;

  constructor(name: string) {
    const module = modules.get(name) ?? new WebAssembly.Module(readFileSync(packagePath(`dist/kernels/${name}.wasm`)));
    modules.set(name, module);
    this.memory = newMemory();
    this.exports = new WebAssembly.Instance(module, { env: { memory: this.memory } }).exports as Exports;
  }

  /** The memory, with at least `bytes`. Views of it from before are void if it had to grow. */
  reserve(bytes: number): ArrayBuffer {
    const missing = bytes - this.memory.buffer.byteLength;
    checkMemory(missing);
    if (missing > 0) orOutOfMemory(() => this.memory.grow(Math.ceil(missing / PAGE_BYTES)));
    return this.memory.buffer;
  }
}

function newMemory(): WebAssembly.Memory {
  try {
    return new WebAssembly.Memory({ initial: 1 });
  } catch {
    throw new InputError(
      'out of address space, of which Node reserves gigabytes for each WebAssembly memory; raise ulimit -v, run node with --disable-wasm-trap-handler, or have fewer tenants',
    );
  }
}

function orOutOfMemory<T>(allocate: () => T): T {
  try {
    return allocate();
  } catch {
    throw new InputError(
      `out of WebAssembly memory: there are too many keys, or ulimit -v is too low; ${SAMPLING_ADVICE}`,
    );
  }
}

/** Held weakly: reuse spares the cost of fresh pages, but an idle kernel must not pin its memory. */
const shared = new Map<string, WeakRef<KernelInstance<unknown>>>();

/** This thread's instance of a kernel, with `bytes` of memory in any state. It is valid until the next call. */
export function startKernel<Exports>(name: string, bytes: number): { exports: Exports; words: Int32Array } {
  const instance = shared.get(name)?.deref() ?? new KernelInstance(name);
  shared.set(name, new WeakRef(instance));
  return {
    exports: instance.exports as Exports,
    words: new Int32Array(instance.reserve(bytes), 0, Math.ceil(bytes / 4)),
  };
}

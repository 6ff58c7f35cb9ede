// A bundler takes lpca's code and leaves its models and kernels behind. LRU's monitor needs neither.
import { existsSync } from 'node:fs';
import { InputError } from '../base/errors.js';
import { packagePath } from '../base/package-path.js';

export function isBundled(): boolean {
  try {
    return !existsSync(packagePath('dist/kernels/stack.wasm'));
  } catch {
    // In a CommonJS bundle, a module does not know where it is.
    return true;
  }
}

export function lackingInBundle(what: string): InputError {
  return new InputError(
    `${what} needs lpca's models and kernels, which a bundle lacks; mark lpca as external to the bundle, or plan by LRU's curve with method: 'shards'`,
  );
}

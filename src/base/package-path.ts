import { fileURLToPath } from 'node:url';

/** A path inside the installed package. Source and built files lie equally deep, so it serves both. */
export function packagePath(relative: string): string {
  return fileURLToPath(new URL(`../../${relative}`, import.meta.url));
}

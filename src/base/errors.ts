/** Something the user can put right: bad usage, a bad file, a limit passed. The command line exits 2 on it. */
export class InputError extends Error {
  override name = 'InputError';
}

/** Receives remarks that do not stop the work, such as a skipped README. */
export type Notify = (message: string) => void;

const SYSTEM_CAUSES: Record<string, string> = {
  ENOENT: 'no such file or folder; check the path',
  EACCES: 'permission denied',
  EPERM: 'permission denied',
  EISDIR: 'is a folder, where a file is needed',
  ENOTDIR: 'part of the path is a file, where a folder is needed',
  EEXIST: 'is a file, where a folder is needed',
  ENOSPC: 'no space left on the device',
  EROFS: 'the file system is read-only',
};

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** Restates an operating-system failure as one that names the path. Other errors pass through. */
export function fileError(path: string, error: unknown): unknown {
  if (!(error instanceof Error && 'syscall' in error)) return error;
  return new InputError(`${path}: ${SYSTEM_CAUSES[codeOf(error) ?? ''] ?? error.message}`);
}

/** Any argument may be an address, and any address may hold a password. */
export function withoutPasswords(text: string): string {
  return text.replace(/(rediss?:\/+|:\/\/)\S*@/gi, '$1…@');
}

/** Text from a user's file, cut short and with control characters escaped, for use in a message. */
export function quote(given: string): string {
  const text = withoutPasswords(given);
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
}

/** A value that should have been a number. Text is quoted, or '5' would look like one. */
export function shown(value: unknown): string {
  return typeof value === 'string' ? `the text ${quote(value)}` : String(value);
}

/** Throws unless `value` is a number from `min` to `max`. */
export function checkRange(name: string, value: number, min: number, max = Number.MAX_SAFE_INTEGER): number {
  if (typeof value === 'number' && value >= min && value <= max) return value;
  const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
  throw new InputError(`${name} must be a number ${range}, not ${shown(value)}`);
}

/** Throws unless `value` is a whole number from `min` to `max`. */
export function checkInteger(name: string, value: number, min: number, max = Number.MAX_SAFE_INTEGER): number {
  if (Number.isInteger(checkRange(name, value, min, max))) return value;
  throw new InputError(`${name} must be a whole number, not ${value}`);
}

/** Finds a registry entry, or says which there are. */
export function findNamed<T extends { readonly name: string }>(kind: string, entries: readonly T[], name: string): T {
  const found = entries.find((entry) => entry.name === String(name).toLowerCase());
  if (found) return found;
  throw new InputError(`unknown ${kind} ${quote(String(name))}; choose from ${entries.map((e) => e.name).join(', ')}`);
}

import { readFileSync } from 'node:fs';
import type { ZodType } from 'zod';
import { fileError, InputError, messageOf } from './errors.js';

export function readText(path: string): string {
  try {
    const bytes = readFileSync(path);
    const encoding = bytes[0] === 0xff ? 'utf-16le' : bytes[0] === 0xfe ? 'utf-16be' : 'utf-8';
    return new TextDecoder(encoding).decode(bytes);
  } catch (error) {
    throw fileError(path, error);
  }
}

export function parseJson(where: string, text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const position = /position (\d+)/.exec(messageOf(error))?.[1];
    const line = position ? `:${text.slice(0, Number(position)).split('\n').length}` : '';
    throw new InputError(`${where}${line}: not valid JSON (${messageOf(error).replace(/\s+/g, ' ')})`);
  }
}

/** Checks a stored document. The version is checked first, so that a later format gets the advice to upgrade. */
export function checkStored<T>(where: string, kind: string, version: number, schema: ZodType<T>, value: unknown): T {
  const found = (value as { version?: unknown } | null)?.version;
  if (typeof found === 'number' && found > version) {
    throw new InputError(`${where}: this ${kind} has version ${found}, and lpca reads up to ${version}; upgrade lpca`);
  }
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  throw new InputError(`${where}: not a valid ${kind}: ${issue.path.join('.') || 'top level'}: ${issue.message}`);
}

export function readStored<T>(path: string, kind: string, version: number, schema: ZodType<T>): T {
  return checkStored(path, kind, version, schema, parseJson(path, readText(path)));
}

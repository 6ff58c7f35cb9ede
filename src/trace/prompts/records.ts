import { InputError } from '../../base/errors.js';
import type { Chunks } from '../bytes/chunks.js';

/** A whole conversation is one record, so this is far above the limit on other traces' lines. */
const RECORD_BYTES = 2 ** 28;

/** The text of one JSON value, and the line on which it starts. */
export interface JsonText {
  readonly text: string;
  readonly line: number;
}

/** Whether a file's first two lines are the start of one value that goes on over many. */
function spansLines(first: string, second: string): boolean {
  return first.startsWith('[') || (first.startsWith('{') && !first.endsWith('}') && !second.startsWith('{'));
}

async function* lines(name: string, chunks: Chunks): AsyncGenerator<JsonText[]> {
  let [partial, partialBytes, line] = [[] as Buffer[], 0, 0];
  for await (const chunk of chunks) {
    const end = chunk.lastIndexOf(10) + 1;
    if (end > 0) {
      const texts = Buffer.concat([...partial, chunk.subarray(0, end - 1)])
        .toString()
        .split('\n');
      [partial, partialBytes] = [[], 0];
      yield texts.map((text) => ({ text, line: ++line }));
    }
    partial.push(Buffer.from(chunk.subarray(end)));
    partialBytes += chunk.length - end;
    if (partialBytes > RECORD_BYTES) throw tooLong(`${name}:${line + 1}`);
  }
  yield [{ text: Buffer.concat(partial).toString(), line: line + 1 }];
}

function tooLong(where: string): InputError {
  return new InputError(`${where}: the JSON is longer than the limit of 256 MiB; write a request on each line`);
}

/** The records of a file, in batches: one on each line, or else a single one that is laid out over all its lines. */
export async function* jsonTexts(name: string, chunks: Chunks): AsyncGenerator<JsonText[]> {
  let held: JsonText[] = [];
  let [whole, isOneValue] = ['', false];
  let first: JsonText | undefined;
  for await (const batch of lines(name, chunks)) {
    held = held.concat(batch.filter(({ text }) => /\S/.test(text)));
    if (!first && held.length < 2) continue;
    if (!first) [first, isOneValue] = [held[0], spansLines(held[0].text.trim(), held[1].text)];
    if (isOneValue) whole += held.map(({ text }) => text.trim()).join(' ');
    else yield held;
    if (whole.length > RECORD_BYTES) throw tooLong(name);
    held = [];
  }
  yield first && isOneValue ? [{ text: whole, line: first.line }] : held;
}

/** Undefined if the text is no JSON. A whole number that a double would round is kept as a string. */
export function parsed(text: string): unknown {
  const quoted = (token: string): string =>
    /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${token}"` : token;
  const exact = /[[,]\s*-?\d{16}/.test(text) ? text.replace(/"(?:[^"\\]|\\.)*"|-?\d[\d.e+-]*/gi, quoted) : text;
  try {
    return JSON.parse(exact.trim());
  } catch {
    return undefined;
  }
}

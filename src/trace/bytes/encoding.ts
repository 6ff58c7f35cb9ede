import type { Chunks } from './chunks.js';

function utf16Order(head: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  const units = Math.min(head.length, 512) >> 1;
  for (const order of ['utf-16le', 'utf-16be'] as const) {
    const text = new TextDecoder(order, { ignoreBOM: true }).decode(head.subarray(0, 2 * units));
    // A binary trace can open with a mark's two bytes by chance, but it soon has a zero word.
    if (text.startsWith('\ufeff') ? !text.includes('\0') : units > 1 && /^[\t\r\n -~]+$/.test(text)) return order;
  }
  return undefined;
}

async function* fromUtf16(chunks: Chunks, order: string): Chunks {
  const decoder = new TextDecoder(order);
  for await (const chunk of chunks) {
    const text = decoder.decode(chunk, { stream: true });
    if (text) yield Buffer.from(text);
  }
  const rest = decoder.decode();
  if (rest) yield Buffer.from(rest);
}

async function* fromCarriageReturns(chunks: Chunks): Chunks {
  for await (const chunk of chunks) yield Buffer.from(chunk.map((byte) => (byte === 13 ? 10 : byte)));
}

/** Whether the bytes hold control characters that no text file has. A stray one is left to the row reader. */
export function looksBinary(head: Buffer): boolean {
  const sample = head.subarray(0, 4096);
  let controls = 0;
  for (const byte of sample) if (byte < 9 || (byte > 13 && byte < 26)) controls++;
  return controls > 2 && controls > sample.length / 50;
}

/** The step that turns this stream into UTF-8 with line feeds, if it needs one. */
export function recoderFor(head: Buffer): ((chunks: Chunks) => Chunks) | undefined {
  const order = utf16Order(head);
  if (order) return (chunks) => fromUtf16(chunks, order);
  if (!head.includes(10) && head.subarray(0, -1).includes(13) && !looksBinary(head)) return fromCarriageReturns;
  return undefined;
}

const LETTERS: Record<string, string> = { a: '\x07', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };

/** Undoes C's escapes. Each character of the result stands for a byte. */
export function unescaped(text: string): string {
  if (!text.includes('\\')) return text;
  return text.replace(/\\(?:x([\da-f]{2})|([0-7]{1,3})|(.))/gi, (_, hex, octal, other) =>
    other ? (LETTERS[other] ?? other) : String.fromCharCode(Number.parseInt(hex ?? octal, hex ? 16 : 8)),
  );
}

const ESCAPE = 27;
const COLOURS = new RegExp(String.raw`${String.fromCharCode(ESCAPE)}\[[\d;]*[mK]`, 'g');

/** Without a terminal's colour codes, such as `grep --color=always` puts in. */
export function withoutColours(bytes: Buffer): Buffer {
  return bytes.includes(ESCAPE) ? Buffer.from(bytes.toString('latin1').replace(COLOURS, ''), 'latin1') : bytes;
}

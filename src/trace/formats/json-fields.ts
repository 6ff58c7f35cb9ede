export type Fields = Map<string, string | string[]>;

/** An object's values as text, with nested names joined by dots. Undefined if the line is no JSON object. */
export function fieldsOf(line: string): Fields | undefined {
  // JSON.parse would round long ids and times, so they are quoted first.
  const exact = /\d{16}/.test(line)
    ? line.replace(/"(?:[^"\\]|\\.)*"|-?\d[\d.e+-]*/gi, (token) => (token[0] === '"' ? token : `"${token}"`))
    : line;
  const fields: Fields = new Map();
  function add(name: string, value: unknown, depth: number): void {
    if (Array.isArray(value)) {
      if (value.every((item) => typeof item !== 'object')) fields.set(name, value.map(String));
    } else if (typeof value !== 'object') {
      fields.set(name, String(value));
    } else if (value && depth < 4) {
      for (const [inner, item] of Object.entries(value)) add(name ? `${name}.${inner}` : inner, item, depth + 1);
    }
  }
  try {
    if (line[0] !== '{') return undefined;
    add('', JSON.parse(exact), 0);
    return fields;
  } catch {
    return undefined;
  }
}

const lastPart = (name: string): string => name.replace(/^.*\./, '').replace(/[^a-z]/gi, '');

/** Whether a list's name says that it holds the ids of cached blocks, as `hash_ids` and `block_hashes` do. */
export function isBlockList(name: string): boolean {
  return /^(.*(hash|block|chunk|page)(ids?|keys|hashes|numbers)|(kv|prefix)?(blocks|hashes)|blocktable)$/i.test(
    lastPart(name),
  );
}

export function isTokenList(name: string): boolean {
  return /(token(ids?|s)|^(input|prompt|output)ids)$/i.test(lastPart(name));
}

export function tokensRefusal(list: string): string {
  return `${list} are tokens, not cached blocks: the same token in two places is no reuse. Record an id for each block of a prompt, as hash_ids`;
}

import { BadRow } from '../bytes/row.js';

const POWERS = Array.from({ length: 17 }, (_, i) => 2 ** i);

/** A last block that is not full may have an id, or not. */
export function fits(ids: number, tokens: number, blockTokens: number): boolean {
  return ids === Math.floor(tokens / blockTokens) || ids === Math.ceil(tokens / blockTokens);
}

export function contradiction(ids: number, tokens: number, blockTokens: number): BadRow {
  const wanted = [...new Set([Math.floor(tokens / blockTokens), Math.ceil(tokens / blockTokens)])].join(' or ');
  return new BadRow(
    `${tokens} tokens in blocks of ${blockTokens} need ${wanted} ids, and the row has ${ids}; check --block-tokens`,
  );
}

/**
 * The one power of two that fits the rows, but for a few that are then bad. Otherwise, why there is none, and the
 * row that shows it best.
 */
export function inferBlockTokens(ids: Int32Array, tokens: Int32Array): number | { row: number; cause: string } {
  const fitting = POWERS.map((size) => ids.reduce((rows, count, i) => rows + Number(fits(count, tokens[i], size)), 0));
  const most = Math.max(...fitting);
  const best = POWERS.filter((_, i) => fitting[i] === most);
  const shown = (row: number): string => `${ids[row]} ids for ${tokens[row]} tokens`;
  // Short prompts fit any large size, so they are no evidence for it.
  const isEvidence = (i: number): boolean => ids[i] > 1;
  const evidence = ids.filter((_, i) => isEvidence(i)).length;
  const agreeing = ids.filter((count, i) => isEvidence(i) && fits(count, tokens[i], best[0])).length;
  if (most < ids.length && agreeing < evidence / 2) {
    const row = ids.findIndex((count, i) => !fits(count, tokens[i], best[0]));
    const cause = `no power of two fits its rows, such as this one's ${shown(row)}; give --block-tokens, if each id stands for as many`;
    return { row, cause };
  }
  if (best.length === 1) return best[0];
  const row = ids.reduce((longest, count, i) => (count > ids[longest] ? i : longest), 0);
  const sizes = best.length > 3 ? `any from ${best[0]} to ${best.at(-1)}` : best.join(' or ');
  return { row, cause: `even its longest row, with ${shown(row)}, fits ${sizes}; give --block-tokens` };
}

import { formatBytes } from '../../trace/units.js';
import type { Words } from '../tiers/workload.js';
import type { PrefixFacts } from './questions.js';

/** Such as `768 ktok`, which is also how a size may be given. */
export function formatTokens(tokens: number): string {
  const power = Math.min(3, Math.max(0, Math.floor(Math.log10(tokens) / 3)));
  return `${Number((tokens / 1000 ** power).toPrecision(4))} ${['', 'k', 'M', 'G'][power]}tok`;
}

/** Sizes in tokens and blocks; and in bytes only where a token's size is known. */
export function wordsFor({ blockTokens, blockSize }: Pick<PrefixFacts, 'blockTokens' | 'blockSize'>): Words {
  const tokens = (size: number): string => formatTokens(size * blockTokens);
  const blocks = (size: number): string => `${size.toLocaleString('en-US')} block${size === 1 ? '' : 's'}`;
  const shortSize = (size: number): string => (blockSize > 0 ? formatBytes(size * blockSize) : tokens(size));
  return {
    accesses: 'prompt tokens',
    size: (size) => `${shortSize(size)} (${blockSize > 0 ? `${tokens(size)}, ` : ''}${blocks(size)})`,
    shortSize,
  };
}

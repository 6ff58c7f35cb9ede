import type { Prompts } from '../../trace/prompts/prompts.js';
import type { PrefixRouting, Replayed } from './replay.js';

/** A node with this many times an even share of the requests is worth a word. */
const UNEVEN = 1.5;

/** The replay has no queues, so it cannot see what such a load would do. */
export function loadWarnings({ busiest }: Pick<Replayed, 'busiest'>, { nodes, route }: PrefixRouting): string[] {
  if (route === 'round-robin' || busiest < UNEVEN / nodes) return [];
  return [
    `--route ${route} sends ${Math.round(100 * busiest)}% of the requests to one of the ${nodes} nodes; a router that also evens out the load will reuse another share`,
  ];
}

/** `size` is that of the top tier. */
export function lengthWarnings({ tokens, blockTokens }: Prompts, size: number): string[] {
  const longer = tokens.filter((each) => Math.floor(each / blockTokens) > size).length;
  if (longer === 0) return [];
  return [
    `${longer} of the ${tokens.length} prompts are longer than the GPU's cache, and an engine could not run them; here they keep their leading blocks`,
  ];
}

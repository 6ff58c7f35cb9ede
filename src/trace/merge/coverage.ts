// What a user should know of how the merged files lay in time.

import { sum } from '../../base/statistics.js';
import { formatSeconds } from '../units.js';
import type { Strand } from './interleave.js';

const spanOf = ({ start, latest }: Strand): number => latest - start;

/** `strands` have been read to their ends, and are in order of their starts. */
export function coverageNotices(strands: readonly Strand[], hasOutcomes: boolean): string[] {
  const notices: string[] = [];
  const requests = sum(strands.map((strand) => strand.requests));
  const covered = sum(strands.map(spanOf));
  // A pause is of note if a file could have filled it, and if it is far longer than those between requests.
  const longPause = Math.max(60, covered / strands.length / 2, (100 * covered) / requests);
  const pauses: [seconds: number, before: Strand, after: Strand][] = [];
  let overlap: [Strand, Strand] | undefined;
  let last = strands[0];
  for (const strand of strands.slice(1)) {
    if (strand.start - last.latest > longPause) pauses.push([strand.start - last.latest, last, strand]);
    // Rotated files overlap a little where lines are out of order.
    const shared = Math.min(strand.latest, last.latest) - strand.start - last.longestDelay;
    if (shared > Math.max(2, Math.min(spanOf(strand), spanOf(last)) / 100)) overlap ??= [last, strand];
    if (strand.latest > last.latest) last = strand;
  }
  if (pauses.length > 0) {
    const [seconds, before, after] = pauses.reduce((longest, pause) => (pause[0] > longest[0] ? pause : longest));
    const more = pauses.length > 1 ? `, the longest of ${pauses.length} such pauses` : '';
    notices.push(
      `there is no request for ${formatSeconds(seconds)} between ${before.name} and ${after.name}${more}; check that no file is missing, and that the clocks agree`,
    );
  }
  if (overlap) {
    const fit = hasOutcomes
      ? ". If each node has its own cache, their outcomes fit no single one: use one node's logs for --fit and advise"
      : '';
    notices.push(
      `${overlap[0].name} and ${overlap[1].name} cover the same time, as the logs of several nodes do; all requests are taken to go to one cache${fit}`,
    );
  }
  const late = sum(strands.map((strand) => strand.late));
  if (late > 0 && strands.length > 1) {
    const worst = strands.reduce((most, strand) => (strand.longestDelay > most.longestDelay ? strand : most));
    notices.push(
      `${late} of ${requests} requests are out of order within their file, by up to ${formatSeconds(worst.longestDelay)} in ${worst.name}; each file's own order is kept`,
    );
  }
  return notices;
}

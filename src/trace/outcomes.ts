/** What the cache that wrote a log did with a request. */
export const Outcome = {
  /** The row does not say. */
  unknown: 0,
  hit: 1,
  /** Held, past its TTL, and served all the same. */
  stale: 2,
  /** Held, past its TTL, and served once the origin had confirmed it. */
  revalidated: 3,
  miss: 4,
  /** Held, past its TTL, and fetched again. */
  expired: 5,
  /** Fetched because a rule keeps it out of the cache. */
  bypassed: 6,
} as const;
export type Outcome = (typeof Outcome)[keyof typeof Outcome];

/** Whether the body came from the cache. */
export function isHit(outcome: number): boolean {
  return outcome >= Outcome.hit && outcome < Outcome.miss;
}

export function isMiss(outcome: number): boolean {
  return outcome >= Outcome.miss;
}

/** The first that fits a word wins. Words are in lower case, with `_` for any mark between their parts. */
const WORDS: readonly [RegExp, Outcome][] = [
  [/^(hit_?(for_?)?(pass|miss)|pass|pipe|bypass(ed)?|dynamic|ignored|uncacheable|no_?cache)(_|$)/, Outcome.bypassed],
  [/^(private_nostore|config_nocache|tcp_client_refresh)/, Outcome.bypassed],
  [/^(revalidated|conditional_cache_hit|refresh_?hit|tcp_refresh_(unmodified|hit|ignored))(_|$)/, Outcome.revalidated],
  [/^(expired|refresh_?miss|tcp_refresh_(modified|miss|fail_err)|tcp_expired_miss)(_|$)/, Outcome.expired],
  [/^(stale|updating|hit_(stale|grace)|tcp_(stale_hit|refresh_fail|ref_fail_hit))(_|$)/, Outcome.stale],
  [/^(miss|partial_hit|tcp_([a-z]+_)?miss|tcp_swapfail)(_|$)/, Outcome.miss],
  [/^((remote_|stream_|originshield|mem_|disk_)?hit|tcp_([a-z]+_)?hit)(_|$)/, Outcome.hit],
];

/** As in `cache:HIT`, and Apache's `cache hit`. */
const LABEL = /^(x_|upstream_)?(cache|cs)_(status_)?/;

/** RFC 9211's Cache-Status gives the reason for going to the origin. */
function standardOutcome(entry: string): Outcome | undefined {
  if (/; *hit\b/.test(entry)) return Outcome.hit;
  const reason = /; *fwd=([a-z-]+)/.exec(entry)?.[1];
  if (reason === undefined) return undefined;
  if (reason === 'stale') return /fwd-status=304/.test(entry) ? Outcome.revalidated : Outcome.expired;
  return /miss|partial/.test(reason) ? Outcome.miss : Outcome.bypassed;
}

/** The outcome that a cache's own word stands for. Of a chain such as `MISS, HIT`, the last is nearest the client. */
export function outcomeOf(text: string): Outcome {
  const entry = text
    .trim()
    .toLowerCase()
    .replace(/^.*, *(?=\S)/, '');
  const word = entry.replace(/[^a-z]+/g, '_').replace(LABEL, '');
  return standardOutcome(entry) ?? WORDS.find(([pattern]) => pattern.test(word))?.[1] ?? Outcome.unknown;
}

/** For a field that is known to hold the outcome, where a yes or a no will also do. */
export function outcomeInField(text: string): Outcome {
  if (/^(1|true|yes)$/i.test(text)) return Outcome.hit;
  return /^(0|false|no)$/i.test(text) ? Outcome.miss : outcomeOf(text);
}

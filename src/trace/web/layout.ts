/** What a field can say of a web request. */
export const WEB_ROLES = [
  'time',
  /** The day, where the time of day is in a field of its own. */
  'date',
  /** The request line: method, URL and protocol. */
  'request',
  'method',
  'site',
  'url',
  'query',
  'status',
  /** The bytes that were sent. */
  'size',
  /** Stands in for the size, where a row has none. */
  'spare-size',
  /** The whole object's bytes, whatever was sent. */
  'object-size',
  'content-length',
  'content-range',
  /** The range that was asked for. */
  'range',
  'outcome',
  /** Whether the cache may keep it, where the outcome is only a yes or a no. */
  'cacheable',
  /** In seconds. */
  'ttl',
  /** How many requests the row stands for. */
  'repeat',
  /** What sort of row it is, where a log holds more than requests. */
  'kind',
] as const;
export type WebRole = (typeof WEB_ROLES)[number];

/** The column of each role, or -1. */
export type WebColumns = Record<WebRole, number>;

/** What is peculiar to one vendor's log. */
export interface Dialect {
  /** What wrote the log, in lower case. */
  readonly system?: string;
  /** The field for each role, or several with `|` between them, the best first. An empty name means that it has none. */
  readonly fields?: Readonly<Partial<Record<WebRole, string>>>;
  /** The values of `kind` that mark a request for an object, and a plural for the other rows. */
  readonly kinds?: readonly [counted: RegExp, others: string];
  /** The outcome field is a hit if it fits this, and otherwise a miss. */
  readonly hit?: RegExp;
  /** Whether a field that would be false is left out. */
  readonly omitsFalse?: boolean;
  /** Whether paths lack their first slash, so that an empty one is the root. */
  readonly omitsSlash?: boolean;
  /** Whether the port after a site is the one that the server listens on, and so no part of its name. */
  readonly omitsPort?: boolean;
  /** Whether the site's field is only a guess, so that a bare address in it may be a client's, and names no site. */
  readonly mayHoldClient?: boolean;
  /** Parameters that do not choose the object. The rest of the request line's query is added to the URL. */
  readonly idleParameters?: RegExp;
  /** Lines of its own that look like entries, and are not. */
  readonly messages?: RegExp;
}

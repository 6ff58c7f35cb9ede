export const ROLES = [
  'offset',
  'size',
  'key',
  'op',
  'time',
  'volume',
  'path',
  'key-size',
  'ttl',
  'repeat',
  'gap',
  'outcome',
] as const;
export type Role = (typeof ROLES)[number];

export interface Column {
  readonly role: Role;
  readonly index: number;
  /** The unit, where the name states or implies one. */
  readonly unit?: string;
  /** Whether the name is a loose one, which gives way to another of the same role. */
  readonly isWeak?: boolean;
}

/** Names are matched in lower case, with everything but letters and digits removed. */
const NAMES: readonly [pattern: RegExp, role: Role, unit?: string][] = [
  [/^(io|start|starting|file|req|request|logical)?(offset|address|addr|position|pos)$/, 'offset'],
  [/^byteoffset$/, 'offset', 'bytes'],
  [/^(start|starting|first)?(lba|lbn|lsn|sector)(number|no)?$/, 'offset', 'sectors'],
  [/^(start|starting|first)?(block|blk|page)(number|num|no|nr|id)?$/, 'offset', 'blocks'],
  [/^(io|request|req|transfer|obj|object|value|val|item|requestio|iodata)?(size|length|len)$/, 'size'],
  [/^(n|num)?bytes$/, 'size', 'bytes'],
  [/^((n|nr|num|numberof)?sectors?(count)?)$/, 'size', 'sectors'],
  [/^((n|nr|num|numberof)?blocks|blockcount)$/, 'size', 'blocks'],
  [/^key(size|length|len|bytes)$/, 'key-size'],
  [/^(ttl|timetolive|maxage)$/, 'ttl'],
  [
    /^((anonymized|cache|hashed)?keys?|keyhash|(obj|object|item|content|video|doc|document)(id|key|name|hash)?|(request)?(url|uri)|resource|hashed(host)?pathquery|hashids)$/,
    'key',
  ],
  [
    /^((io|request|req|op|command|cmd|operation)type|op|opcode|opname|operation|rw|rwbs|readwrite|cmd|command|(http|request)?method)$/,
    'op',
  ],
  [/^(is)?write$/, 'op', 'true is write'],
  [/^(is)?read$/, 'op', 'true is read'],
  [/^((arrival|request|clock|op|start|issue|event|unix)?(time|timestamp)|ts|datetime|relativeunix|timelocal)$/, 'time'],
  [/^(gap|delta|timedelta|deltatime|iat|interarrival(time)?)$/, 'gap'],
  [/^((volume|vol|disk|device|dev|lun|host|tenant|bucket|namespace)(id|name|number|no)?|asu|major|minor)$/, 'volume'],
  [/^(path|file|filename|filepath|pathname|(file|inode|ino)(id|no|num|number|hash)?|fid)$/, 'path'],
  [/^((op|repeat|access)count|repeats?|repetitions)$/, 'repeat'],
];

const WEAK_NAMES: typeof NAMES = [
  [/^(id|ids|name|hash|digest|chunk(id)?)$/, 'key'],
  [/^((response|resp|content|body|file|data)(size|length|len|bytes)|(body)?bytessent|scbytes)$/, 'size'],
  [/^(type|action|event|rd|dir|direction|mode)$/, 'op'],
  [/^(date|when|t)$/, 'time'],
  [/^(count|cnt|num|nr)$/, 'repeat'],
  [/^(cache(status|result)|outcome|result|status|(is|cache)?hit|hitmiss)$/, 'outcome'],
];

const UNIT_SUFFIXES: readonly [pattern: RegExp, unit: string, roles: readonly Role[]][] = [
  [/(in)?(bytes?|b)$/, 'bytes', ['offset', 'size', 'key-size']],
  [/(in)?sectors?$/, 'sectors', ['offset', 'size']],
  [/(in)?blocks?$/, 'blocks', ['offset', 'size']],
  [/(in)?100ns$/, '100ns', ['time', 'gap', 'ttl']],
  [/(in)?(ns|nsec|nanos|nanoseconds)$/, 'ns', ['time', 'gap', 'ttl']],
  [/(in)?(us|usec|micros|microseconds)$/, 'us', ['time', 'gap', 'ttl']],
  [/(in)?(ms|msec|millis|milliseconds)$/, 'ms', ['time', 'gap', 'ttl']],
  [/(in)?(s|secs?|seconds)$/, 's', ['time', 'gap', 'ttl']],
];

function meaningIn(names: typeof NAMES, label: string): Omit<Column, 'index'> | undefined {
  const name = label
    .toLowerCase()
    .replace(/[µμ]/g, 'u')
    .replace(/[^a-z\d]/g, '');
  const plain = names.find(([pattern]) => pattern.test(name));
  if (plain) return { role: plain[1], unit: plain[2] };
  for (const [suffix, unit, roles] of UNIT_SUFFIXES) {
    const role = suffix.test(name) && names.find(([pattern]) => pattern.test(name.replace(suffix, '')))?.[1];
    if (role && roles.includes(role)) return { role, unit };
  }
  return undefined;
}

/** A name such as `io.lba` may go by its last part. */
function meaningOf(label: string): Omit<Column, 'index'> | undefined {
  const weak = meaningIn(WEAK_NAMES, label);
  const last = label.includes('.') ? meaningIn(NAMES, label.replace(/^.*\./, '')) : undefined;
  return meaningIn(NAMES, label) ?? (weak ? { ...weak, isWeak: true } : last);
}

/** The columns of a header whose names are understood. */
export function headerColumns(header: readonly string[]): Column[] {
  return header.flatMap((label, index) => {
    const meaning = meaningOf(label);
    return meaning ? [{ ...meaning, index }] : [];
  });
}

export const ROLES = ['offset', 'size', 'key', 'op', 'time', 'volume', 'path', 'key-size', 'ttl'] as const;
export type Role = (typeof ROLES)[number];

export interface Column {
  readonly role: Role;
  readonly index: number;
  /** The unit, where the name states or implies one. */
  readonly unit?: string;
}

/** Names are matched in lower case, with everything but letters and digits removed. */
const NAMES: readonly [pattern: RegExp, role: Role, unit?: string][] = [
  [/^(io|start|starting)?(offset|address|addr|position|pos)$/, 'offset'],
  [/^byteoffset$/, 'offset', 'bytes'],
  [/^(start|starting|first)?(lba|lbn|lsn|sector)(number|no)?$/, 'offset', 'sectors'],
  [/^(start|starting|first)?(block|blk|page)(number|num|no|id)?$/, 'offset', 'blocks'],
  [/^(io|request|req|transfer|obj|object|value|val|item)?(size|length|len)$/, 'size'],
  [/^key(size|length|len|bytes)$/, 'key-size'],
  [/^(ttl|timetolive|maxage)$/, 'ttl'],
  [/^(n|num)?bytes$/, 'size', 'bytes'],
  [/^((n|nr|num|numberof)?sectors|sectorcount)$/, 'size', 'sectors'],
  [/^((n|nr|num|numberof)?blocks|blockcount)$/, 'size', 'blocks'],
  [/^((anonymized|cache)?keys?|id|(obj|object|item)(id|key|name)?|url|uri)$/, 'key'],
  [/^((io|request|req|op)?type|op|opcode|operation|rw|rwbs|readwrite|action|cmd|command|method)$/, 'op'],
  [/^(is)?write$/, 'op', 'true is write'],
  [/^(is)?read$/, 'op', 'true is read'],
  [/^((arrival|request|clock)?(time|timestamp)|ts|datetime)$/, 'time'],
  [/^((volume|vol|disk|device|dev|lun|host|tenant)(id|name|number|no)?|asu|major|minor)$/, 'volume'],
  [/^(path|file|filename|filepath|pathname)$/, 'path'],
];

const UNIT_SUFFIXES: readonly [pattern: RegExp, unit: string, roles: readonly Role[]][] = [
  [/(in)?(bytes?|b)$/, 'bytes', ['offset', 'size']],
  [/(in)?sectors?$/, 'sectors', ['offset', 'size']],
  [/(in)?blocks?$/, 'blocks', ['offset', 'size']],
  [/(in)?100ns$/, '100ns', ['time', 'ttl']],
  [/(in)?(ns|nsec|nanos|nanoseconds)$/, 'ns', ['time', 'ttl']],
  [/(in)?(us|usec|micros|microseconds)$/, 'us', ['time', 'ttl']],
  [/(in)?(ms|msec|millis|milliseconds)$/, 'ms', ['time', 'ttl']],
  [/(in)?(s|secs?|seconds)$/, 's', ['time', 'ttl']],
];

function meaningOf(label: string): Omit<Column, 'index'> | undefined {
  const name = label
    .toLowerCase()
    .replace(/[µμ]/g, 'u')
    .replace(/[^a-z\d]/g, '');
  const plain = NAMES.find(([pattern]) => pattern.test(name));
  if (plain) return { role: plain[1], unit: plain[2] };
  for (const [suffix, unit, roles] of UNIT_SUFFIXES) {
    const role = suffix.test(name) && NAMES.find(([pattern]) => pattern.test(name.replace(suffix, '')))?.[1];
    if (role && roles.includes(role)) return { role, unit };
  }
  return undefined;
}

/** The columns of a header whose names are understood. */
export function headerColumns(header: readonly string[]): Column[] {
  return header.flatMap((label, index) => {
    const meaning = meaningOf(label);
    return meaning ? [{ ...meaning, index }] : [];
  });
}

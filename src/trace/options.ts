import type { Notify } from '../base/errors.js';

/** How to read a trace, and which of its requests to keep. Each field has a command-line flag of the same name. */
export interface TraceOptions {
  /** Overrides detection. */
  format?: string;
  /** Bytes in a block; 4096 unless given. */
  blockSize?: number;
  /** Takes objects as they are: with their sizes, expiring, and deleted. Cache sizes are then bytes. */
  objects?: boolean;
  /** Takes rows as the prompts of an LLM server, which can reuse only their leading blocks. */
  prefix?: boolean;
  /** For objects: bytes to add to each. */
  overhead?: number;
  /** For objects: the TTL of every one, such as `'10min'`, in place of the trace's. `'0'` is for ever. */
  ttl?: string;
  /** Keeps only reads, or only writes. */
  ops?: 'read' | 'write';
  /** Keeps one volume, by the name that `lpca stats` shows. */
  volume?: string;
  /** Skips what comes before this many requests (`1000req`) or this much trace time (`10min`). */
  from?: string;
  /** Stops at this many requests, or this much trace time. */
  to?: string;
  /** Reads all the files, such as rotated logs or those of several nodes, as one trace in order of time. */
  merge?: boolean;
  /** Goes on past rows that cannot be read, and counts them. */
  skipBadRows?: boolean;
  /** For `csv`: where things are, such as `offset=3,size=4,op=Type`. Columns count from 1. */
  columns?: string;
  /** For a log of lines: their layout, as nginx's `log_format` has it. */
  logFormat?: string;
  offsetUnit?: 'bytes' | 'sectors' | 'blocks';
  sizeUnit?: 'bytes' | 'sectors' | 'blocks';
  timeUnit?: 's' | 'ms' | 'us' | '100ns' | 'ns';
  /** The values of the op column that mean a read, with commas between them. All others then mean a write. */
  readOp?: string;
  /** What lies between fields: a character, or `tab` or `space`. */
  separator?: string;
  /** For `blkparse`: the event that stands for an I/O. */
  event?: 'Q' | 'D' | 'C';
  /** With 1, a large compressed file is not given a thread of its own. */
  threads?: number;
  /** Receives remarks that do not stop the work. */
  onNotice?: Notify;
}

/** The options that decide which accesses a file gives. */
export const READING_OPTIONS = [
  'format',
  'blockSize',
  'ops',
  'volume',
  'from',
  'to',
  'skipBadRows',
  'columns',
  'offsetUnit',
  'sizeUnit',
  'timeUnit',
  'readOp',
  'event',
  'objects',
  'overhead',
  'ttl',
  'separator',
  'logFormat',
  'merge',
] as const satisfies readonly (keyof TraceOptions)[];

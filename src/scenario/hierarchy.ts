import { InputError } from '../base/errors.js';
import { grown } from '../base/memory.js';
import { AccessBatch, WRITE } from '../trace/batch.js';
import { BLOCK_HIGH_MASK, WORD } from '../trace/keys/key.js';
import { KeyTable } from '../trace/keys/key-table.js';
import { AccessLog } from '../trace/load.js';
import { Op, Requests } from '../trace/requests.js';
import type { Trace } from '../trace/trace.js';
import type { Span } from '../trace/units.js';
import type { Scenario } from './scenario.js';
import { checkOrder, merge, WindowCutter } from './schedule.js';
import type { Schedule, Stream } from './workload.js';

/** The paper's four caches, with its policies. A page is a block; the other entries are sized in bytes. */
export const LEVELS = [
  { name: 'dentry', policy: 'fifo', entryBytes: 192 },
  { name: 'inode', policy: 'fifo', entryBytes: 1024 },
  { name: 'page', policy: '2q', entryBytes: undefined },
  { name: 'mapping', policy: 'fifo', entryBytes: 512 },
] as const;
const [DENTRY, INODE, PAGE] = [0, 1, 2];

const DEFAULT_FILE_BLOCKS = 64;
const DEFAULT_FAN_OUT = 32;
const DEFAULT_MAPPING_SPAN = 64;
/** Above a block trace's files. */
const DIRECTORY_LEVELS = 2;

/** A trace's requests, held in memory. */
export interface HeldTrace extends Omit<Trace, 'requests'> {
  readonly requests: Requests;
}

export async function hold(trace: Trace): Promise<HeldTrace> {
  if (trace.level === 'objects') {
    throw new InputError(
      `${trace.name}: the hierarchy needs a file-level or block trace, and this ${trace.format} trace has only keys`,
    );
  }
  const requests = new Requests();
  for await (const batch of trace.requests) requests.appendAll(batch);
  return { ...trace, requests };
}

/** Collects the three upper streams, and their order. A key here is a number within a space, such as a file. */
class Streams {
  turns = new Uint16Array(1024);
  steps = 0;
  /** The next access starts a request, at this time. */
  requestTime: number | undefined;
  private readonly levels = [DENTRY, INODE, PAGE].map(() => {
    const log = new AccessLog();
    return { log, batch: new AccessBatch((full) => log.add(full)) };
  });
  private time = 0;

  constructor(readonly cutter: WindowCutter) {}

  access(level: number, space: number, number: number, flags = 0): void {
    this.time = this.requestTime ?? this.time;
    this.cutter.before(this.steps, this.requestTime !== undefined, this.time);
    this.requestTime = undefined;
    this.turns = grown(this.turns, this.steps + 1);
    this.turns[this.steps++] = level;
    this.levels[level].batch.push(number, space, flags);
  }

  finish(): Stream[] {
    return this.levels.map(({ log, batch }) => {
      batch.flush();
      return { ...log.list(), footprint: log.footprint };
    });
  }
}

/** Numbers files and directories, as inodes are, in the order in which they appear. */
class Names {
  private readonly table = new KeyTable();
  private readonly key = new Int32Array(2);
  private readonly components = new Map<string, number>();

  /** The child of `parent` with this number or name. Negative parents are the roots. */
  child(parent: number, name: number | string): number {
    if (typeof name === 'string' && !this.components.has(name)) this.components.set(name, this.components.size);
    this.key[0] = typeof name === 'string' ? (this.components.get(name) as number) : name;
    this.key[1] = parent;
    return this.table.internOne(this.key);
  }
}

export interface HierarchyStreams extends Schedule {
  /** In the order of LEVELS. */
  readonly streams: Stream[];
  readonly idsBeneath: Int32Array[];
}

/**
 * Turns requests into the accesses of a file system: a dentry for each step of the path, the file's inode, and its
 * pages. In a block trace, each extent of `fileBlocks` is a file, and each `fanOut` neighbours share a directory.
 */
export function hierarchyStreams(
  traces: readonly HeldTrace[],
  spec: NonNullable<Scenario['hierarchy']>,
  byTime: boolean,
  window: Span,
): HierarchyStreams {
  checkOrder(traces, byTime, window);
  const { fileBlocks = DEFAULT_FILE_BLOCKS, fanOut = DEFAULT_FAN_OUT, mappingSpan = DEFAULT_MAPPING_SPAN } = spec;
  const streams = new Streams(new WindowCutter(window));
  const names = new Names();
  const paths = traces.map((trace) =>
    trace.level === 'files' ? trace.volumes.map((path) => path.split('/').filter(Boolean)) : [],
  );

  function touch(root: number, path: readonly (number | string)[], first: number, count: number, flags: number): void {
    let node = root;
    for (const name of path) {
      node = names.child(node, name);
      streams.access(DENTRY, 0, node);
    }
    streams.access(INODE, 0, node);
    for (let page = first; page < first + count; page++) streams.access(PAGE, node, page, flags);
  }

  const timeOf = (t: number, i: number): number =>
    byTime || window.unit === 'seconds' ? traces[t].requests.times[i] : (i + 0.5) / traces[t].requests.length;
  merge(
    traces.map((trace) => trace.requests.length),
    timeOf,
    (t, i, time) => {
      const { keys, counts, ops, volumes } = traces[t].requests;
      const first = (keys[2 * i + 1] & BLOCK_HIGH_MASK) * WORD + (keys[2 * i] >>> 0);
      const flags = ops[i] === Op.write ? WRITE : 0;
      const root = names.child(-1 - t, traces[t].level === 'files' ? 0 : volumes[i]);
      streams.requestTime = time;
      if (traces[t].level === 'files') return touch(root, paths[t][volumes[i]], first, counts[i], flags);
      for (let block = first, end = first + counts[i]; block < end; ) {
        const file = Math.floor(block / fileBlocks);
        const count = Math.min(end, (file + 1) * fileBlocks) - block;
        const path = Array.from({ length: DIRECTORY_LEVELS + 1 }, (_, depth) =>
          Math.floor(file / fanOut ** (DIRECTORY_LEVELS - depth)),
        );
        touch(root, path, block % fileBlocks, count, flags);
        block += count;
      }
    },
  );

  // One entry of the mapping table covers `mappingSpan` neighbouring pages of a file, or dentries, or inodes.
  const upper = streams.finish();
  const mapping = new KeyTable();
  const idsBeneath = upper.map(({ keys, footprint }, level) => {
    const spans = keys
      .slice(0, 2 * footprint)
      .map((word, at) => (at % 2 === 0 ? (word >>> 0) / mappingSpan : level === PAGE ? word : -1 - level));
    const ids = new Int32Array(footprint);
    mapping.intern(spans, footprint, ids);
    return ids;
  });
  const beneath = { ids: new Int32Array(0), flags: new Uint8Array(0), keys: mapping.keys, footprint: mapping.size };
  return {
    streams: [...upper, beneath],
    idsBeneath,
    turns: streams.turns.subarray(0, streams.steps),
    windowEnds: streams.cutter.finish(streams.steps),
    stays: LEVELS.map(() => [0, streams.steps]),
  };
}

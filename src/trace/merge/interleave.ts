// Puts the requests of several files in order of time. Each file's own order is kept.

import { MOST_GROUPS } from '../keys/groups.js';
import { VOLUME_SHIFT } from '../keys/key.js';
import { Volumes } from '../keys/volumes.js';
import { Requests, volumeMark } from '../requests.js';
import type { Names } from '../threaded.js';
import type { Facts } from '../trace.js';

const BATCH_REQUESTS = 4096;
/** Of the requests of a file without volumes, among files that have them. */
const NO_VOLUME = '-';

/** One file's requests, and how far they have been taken. */
export class Strand {
  batch = new Requests();
  at = 0;
  /** Of its next request, and of the latest that was taken. */
  time: number;
  latest = Number.NEGATIVE_INFINITY;
  requests = 0;
  /** How many requests came over a second after a later one, and the longest such delay. */
  late = 0;
  longestDelay = 0;
  /** The merged trace's numbers for its own. */
  readonly volumes: number[] = [];
  readonly groups: number[] = [];

  /**
   * Its first request is at `start`. `batches` is not touched until the merge
   * gets there, so only the files that overlap are open at once.
   */
  constructor(
    readonly name: string,
    readonly start: number,
    readonly names: Names,
    readonly batches: AsyncGenerator<Requests>,
  ) {
    this.time = start;
  }
}

/** What a volume's number adds to the high word of a key, as `RequestSink` does it. */
function markOf({ level, format }: Facts): (volume: number) => number {
  if (level !== 'objects') return (volume) => volume << VOLUME_SHIFT;
  return format === 'lcs' ? () => 0 : volumeMark;
}

export class Interleaver {
  /** Volumes and groups are numbered as they appear in the merged order, so the keys are those of one joined file. */
  readonly volumes = new Volumes();
  readonly groups: string[] = ['*'];
  private readonly groupNumbers = new Map([['*', 0]]);
  private readonly out = new Requests();
  private readonly mark: (volume: number) => number;

  constructor(
    private readonly facts: Facts,
    private readonly hasVolumes: boolean,
  ) {
    this.mark = markOf(facts);
  }

  /** `strands` are in order of their starts. Of two requests at one time, that of the earlier strand goes first. */
  async *merged(strands: readonly Strand[]): AsyncGenerator<Requests> {
    const { out } = this;
    // The strands that have more, as their places, in order of their next requests.
    const queue = [...strands.keys()];
    try {
      while (queue.length > 0) {
        const strand = this.takeReady(strands, queue);
        // Those before a fault must still come, as a selection may end before it.
        if (out.length > 0) yield out;
        out.length = 0;
        if (strand.at < strand.batch.length) continue;
        const { value, done } = await strand.batches.next();
        [strand.batch, strand.at] = [done ? new Requests() : value, 0];
        if (done) queue.shift();
        else requeue(strands, queue);
      }
    } finally {
      for (const { batches } of strands) await batches.return(undefined);
    }
  }

  /** Takes requests until the batch is full, or the first strand in the queue needs more. Returns that strand. */
  private takeReady(strands: readonly Strand[], queue: number[]): Strand {
    for (;;) {
      const strand = strands[queue[0]];
      if (strand.at === strand.batch.length || this.out.length >= BATCH_REQUESTS) return strand;
      const until = queue.length > 1 ? strands[queue[1]].time : Number.POSITIVE_INFINITY;
      const { times, length } = strand.batch;
      do this.take(strand, strand.at++);
      while (strand.at < length && times[strand.at] < until);
      if (strand.at < length) requeue(strands, queue);
    }
  }

  private take(strand: Strand, i: number): void {
    const { out } = this;
    const { keys, counts, ops, volumes, times, details, outcomes, groups } = strand.batch;
    const time = times[i];
    const volume = strand.volumes[volumes[i]] ?? this.newVolume(strand, volumes[i]);
    const at = out.append(counts[i], ops[i], volume, time);
    out.keys[2 * at] = keys[2 * i];
    out.keys[2 * at + 1] = keys[2 * i + 1] ^ this.mark(volumes[i]) ^ this.mark(volume);
    if (details) out.describe(details[3 * i], details[3 * i + 1], details[3 * i + 2]);
    if (outcomes && groups) out.observe(outcomes[i], strand.groups[groups[i]] ?? this.newGroup(strand, groups[i]));
    else if (this.facts.hasOutcomes) out.observe(0, 0);
    strand.requests++;
    if (time > strand.latest) {
      strand.latest = time;
    } else if (time < strand.latest - 1) {
      strand.late++;
      strand.longestDelay = Math.max(strand.longestDelay, strand.latest - time);
    }
  }

  private newVolume({ volumes, names }: Strand, own: number): number {
    volumes[own] = this.hasVolumes ? this.volumes.named(names.volumes[own] ?? NO_VOLUME) : 0;
    return volumes[own];
  }

  private newGroup({ groups, names }: Strand, own: number): number {
    const name = names.groups[own];
    if (!this.groupNumbers.has(name) && this.groups.length < MOST_GROUPS)
      this.groupNumbers.set(name, this.groups.push(name) - 1);
    groups[own] = this.groupNumbers.get(name) ?? 0;
    return groups[own];
  }
}

/** Moves the first strand of the queue back to where its next request belongs. */
function requeue(strands: readonly Strand[], queue: number[]): void {
  const place = queue[0];
  const strand = strands[place];
  const time = strand.batch.times[strand.at];
  strand.time = time;
  let at = 0;
  for (; at + 1 < queue.length; at++) {
    const other = strands[queue[at + 1]].time;
    if (other > time || (other === time && queue[at + 1] > place)) break;
    queue[at] = queue[at + 1];
  }
  queue[at] = place;
}

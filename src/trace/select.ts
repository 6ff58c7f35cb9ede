import { InputError, quote } from '../base/errors.js';
import type { TraceOptions } from './options.js';
import { isAccess, Op, plainOp, Requests } from './requests.js';
import { requireOps, requireTimes, type Trace } from './trace.js';
import { parseSpan } from './units.js';

/** One end of a range, as a request number and a time. The one that was not given is `open`. */
export function bound(
  trace: Pick<Trace, 'name' | 'format' | 'hasTimes'>,
  flag: string,
  text: string | undefined,
  open: number,
): { index: number; time: number } {
  if (text === undefined) return { index: open, time: open };
  const { unit, amount } = parseSpan(text);
  if (unit === 'accesses' && amount > 0) {
    throw new InputError(`${flag} ${text} needs a unit: requests (${text}req) or time (${text}s)`);
  }
  if (unit !== 'seconds') return { index: amount, time: open };
  requireTimes(trace, `${flag} ${text}`);
  // Time can step back to before the first request, which still lies in a range that starts at 0.
  return { index: open, time: amount === 0 && open < 0 ? open : amount };
}

function hasAccess({ counts, ops, length }: Requests): boolean {
  return counts.subarray(0, length).some((count, i) => count > 0 && isAccess(ops[i]));
}

/** Applies the selection options, and refuses a trace that is left with no access. */
export function selected(trace: Trace, options: TraceOptions): Trace {
  if (options.ops !== undefined && options.ops !== 'read' && options.ops !== 'write') {
    throw new InputError(`ops must be read or write, not ${quote(String(options.ops))}`);
  }
  if (options.ops) requireOps(trace, `--ops ${options.ops}`);
  const from = bound(trace, '--from', options.from, Number.NEGATIVE_INFINITY);
  const to = bound(trace, '--to', options.to, Number.POSITIVE_INFINITY);
  const op = options.ops && Op[options.ops];
  const selects = [options.ops, options.volume, options.from, options.to].some((option) => option !== undefined);
  const wanted = trace.level === 'files' ? options.volume : options.volume?.toLowerCase();
  const isWanted = (name: string): boolean => name === options.volume || name === wanted;

  async function* requests(): AsyncGenerator<Requests> {
    const kept = new Requests();
    let index = 0;
    let volume = -1;
    let volumesSeen = 0;
    let touchesBlocks = false;
    let hadAccess = false;
    for await (const batch of trace.requests) {
      for (; volume < 0 && wanted !== undefined && volumesSeen < trace.volumes.length; volumesSeen++) {
        if (isWanted(trace.volumes[volumesSeen])) volume = volumesSeen;
      }
      hadAccess ||= hasAccess(batch);
      kept.length = 0;
      for (let i = 0; selects && i < batch.length; i++, index++) {
        if (index < from.index || index >= to.index || batch.times[i] < from.time || batch.times[i] >= to.time)
          continue;
        if (
          (op === undefined || plainOp(batch.ops[i]) === op) &&
          (wanted === undefined || batch.volumes[i] === volume)
        ) {
          kept.appendFrom(batch, i);
        }
      }
      const result = selects ? kept : batch;
      touchesBlocks ||= hasAccess(result);
      if (result.length > 0) yield result;
      if (index >= to.index) break;
    }
    if (touchesBlocks) return;
    if (wanted !== undefined && volume < 0 && hadAccess) {
      const names = trace.volumes.slice(0, 10).join(', ') + (trace.volumes.length > 10 ? '…' : '');
      throw new InputError(`${trace.name}: there is no volume ${quote(wanted)}; it has ${names || 'none'}`);
    }
    const wants = trace.objects ? 'reads or writes' : 'block accesses';
    const rows = trace.passedOver?.();
    const none = rows
      ? `read as ${trace.format}, it gives no ${wants}: ${rows}`
      : `the trace is empty: it has no ${wants}`;
    const cause = selects && hadAccess ? `the selection leaves no ${wants}` : none;
    throw new InputError(`${trace.name}: ${cause}`);
  }
  return { ...trace, requests: requests() };
}

/** One trace for each volume that has accesses. The requests are held in memory, so the file is read once. */
export async function splitVolumes(trace: Trace): Promise<Trace[]> {
  const parts: Requests[] = [];
  for await (const batch of trace.requests) {
    for (let i = 0; i < batch.length; i++) {
      parts[batch.volumes[i]] ??= new Requests();
      parts[batch.volumes[i]].appendFrom(batch, i);
    }
  }
  return parts.flatMap((part, volume) => {
    const name = trace.volumes.length > 0 ? `${trace.name}#${trace.volumes[volume]}` : trace.name;
    return hasAccess(part) ? [{ ...trace, name, requests: [part] }] : [];
  });
}

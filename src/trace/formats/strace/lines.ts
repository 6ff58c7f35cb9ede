// Puts strace's output back together into whole calls.

import { quote } from '../../../base/errors.js';
import { parseDate } from '../../bytes/dates.js';
import { BadRow } from '../../bytes/row.js';
import type { Remarks } from '../../remarks.js';

/** The pid, with -Y's command; the time of day, since 1970, or since the last call; -n's number and -i's address. */
const PREFIX =
  /^(?:\[pid\s+(\d+)(?:<.*?>)?\]\s+|(\d+)(?:<.*?>)?\s+)?(?:(\d\d:\d\d:\d\d(?:\.\d+)?)\s+|(\d+\.\d+)\s+)?(?:\(\+\s*[\d.]+\)\s+)?(?:\[[\s\da-f?]+\]\s+)*/;
const CALL = /^(\w+)\((.*)\)\s+= (-?\d+|0x[\da-f]+|\?)(?:<([^>]*)>)?/s;
const UNFINISHED = / ?<(?:unfinished|detached) \.\.\.>$/;
const RESUMED = /^<\.\.\. \w+ resumed>/;
const REMARK = /^(\+\+\+|---|strace:|\[ Process|> | \||\| [\da-f]{5} |\* \d+ bytes in buffer)/;
const OWN_NOTICE = /(?:\S*\/)?strace: Process \d+ (?:attached|detached).*$/;
const SUMMARY = /^(% time\s+seconds|System call usage summary)/;
const SUMMARY_ROW = /^(-{3,}|\d+[.,]\d+\s+\d+[.,]\d+\s)/;

export interface Call {
  readonly pid: string;
  readonly name: string;
  readonly parameters: string;
  readonly result: number;
  /** With -y, the path of a descriptor that it returns. */
  readonly resultPath?: string;
}

export function isCall(line: string): boolean {
  return CALL.test(line.slice(0, 4096).replace(PREFIX, ''));
}

export function hasTime(line: string): boolean {
  const [, , , clock, seconds] = PREFIX.exec(line) as RegExpExecArray;
  return isCall(line) && (clock ?? seconds) !== undefined;
}

export class StraceLines {
  /** Seconds since the first line. */
  time = 0;
  /** The calls that were interrupted by another process's, by pid. */
  readonly unfinished = new Map<string, string>();
  private origin: number | undefined;
  /** A call whose line was broken by something else written to standard error. */
  private broken: { pid: string; text: string } | undefined;
  private inSummary = false;

  /** In a file of its own, every line has a pid, and any other is damage. */
  constructor(private readonly isOwnFile: boolean) {}

  /** Returns the call that this line completes, if any. */
  add(line: string, remarks: Remarks): Call | undefined {
    this.inSummary = SUMMARY.test(line) || (this.inSummary && SUMMARY_ROW.test(line));
    const [prefix, bracketed, plain, clock, seconds] = PREFIX.exec(line) as RegExpExecArray;
    let pid = bracketed ?? plain ?? '';
    let text = line.slice(prefix.length).replace(OWN_NOTICE, '');
    if (this.inSummary || text === '') return passed(remarks, "strace's own remarks", true);
    const isStart = /^\w+\(/.test(text) || RESUMED.test(text);
    if (isStart || REMARK.test(text)) this.advanceClock(clock, seconds);
    if (REMARK.test(text)) return passed(remarks, "strace's own remarks", true);
    if (!isStart && this.broken) [pid, text] = [this.broken.pid, `${this.broken.text.slice(0, 1 << 16)} ${line}`];
    else if (!isStart && !this.isOwnFile)
      return passed(remarks, "lines that are no calls, such as the program's own output", false);
    else if (this.broken) remarks.passOver('calls that are cut short');
    this.broken = undefined;

    if (RESUMED.test(text)) {
      // The first process has no pid in front until there is a second.
      const owner = [pid, '', ...(pid === '' ? this.unfinished.keys() : [])].find((each) => this.unfinished.has(each));
      if (owner === undefined) return passed(remarks, 'calls that began before the trace', true);
      text = this.unfinished.get(owner) + text.replace(RESUMED, '');
      this.unfinished.delete(owner);
    }
    if (UNFINISHED.test(text)) {
      this.unfinished.set(pid, text.replace(UNFINISHED, ''));
      return undefined;
    }
    const [, name, parameters, result, resultPath] = CALL.exec(text) ?? [];
    if (name) return { pid, name, parameters, result: Number(result), resultPath };
    if (this.isOwnFile) throw new BadRow(`${quote(line)} is not a system call as strace prints it`);
    this.broken = { pid, text };
    return undefined;
  }

  private advanceClock(clock: string | undefined, seconds: string | undefined): void {
    // -r gives the time since the last line, in the same place as -ttt gives a date.
    if (seconds !== undefined && Number(seconds) < 1e8) {
      this.time += Number(seconds);
      return;
    }
    const now = seconds === undefined ? parseDate(clock ?? '')?.seconds : Number(seconds);
    if (now === undefined) return;
    this.origin ??= now;
    // A time of day starts again at midnight.
    if (clock && now - this.origin < this.time - 43_200) this.origin -= 86_400;
    this.time = now - this.origin;
  }
}

function passed(remarks: Remarks, what: string, isRoutine: boolean): undefined {
  remarks.passOver(what, isRoutine);
  return undefined;
}

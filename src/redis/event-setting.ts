import type { RedisInstance } from './instance.js';

const SETTING = 'notify-keyspace-events';

/** The letters that the setting lacks. `A` stands for most classes, but not for misses. */
export function missingLetters(setting: string): string {
  return [...'Eem']
    .filter((letter) => !setting.includes(letter) && !(letter === 'e' && setting.includes('A')))
    .join('');
}

/** Why lpca must leave the setting alone, if it must, and what the operator can do. `patterns` is `pubsub_patterns`. */
export function obstacleTo(setting: string, patterns: number): string | undefined {
  if (setting.includes('K'))
    return `${SETTING} has K, so turning misses on would send them to the application's own subscribers; leave it as it is`;
  if (patterns > 0)
    return `clients subscribe to patterns, and would be sent every miss if one matches __keyevent@0__:keymiss; only if none does, add ${missingLetters(setting)} to ${SETTING}`;
  if (setting.includes('A'))
    return `CONFIG GET hides an n beside the A in ${SETTING}, so add ${missingLetters(setting)} to the letters that it was configured with`;
  return undefined;
}

/** How to get key events, given the setting if it can be read. */
export function eventsRemedy(setting: string | undefined, patterns: number): string {
  if (setting === undefined)
    return `where the server is configured, add Eem to ${SETTING}, unless that has K or clients subscribe to key events by pattern`;
  return obstacleTo(setting, patterns) ?? `run CONFIG SET ${SETTING} '${setting}${missingLetters(setting)}'`;
}

/** Turns on the key events that an instance lacks, for as long as nobody else would hear them. */
export class EventSetting {
  isUnreadable = false;
  /** The setting before and after lpca changed it, and the server's run id then. */
  private change: { before: string; after: string | undefined; runId: string } | undefined;
  private triedRunId: string | undefined;

  constructor(private readonly instance: RedisInstance) {}

  /** Call this at the start and in each interval. */
  async keep(): Promise<void> {
    const { instance } = this;
    const { runId, patterns } = instance.report;
    if (this.change?.runId !== runId) this.change = undefined;
    if (!instance.isUp || (!this.change && this.triedRunId === runId)) return;
    const before = await instance.setting(SETTING);
    this.isUnreadable = before === undefined && this.triedRunId === undefined;
    if (before === undefined) return;
    if (this.change) return before.includes('K') || patterns > 0 ? this.restore() : undefined;
    this.triedRunId = runId;
    if (missingLetters(before) === '' || obstacleTo(before, patterns)) return;
    // It is noted first, as a change that gets no answer may still have been made.
    this.change = { before, after: undefined, runId };
    await instance.set(SETTING, before + missingLetters(before)).catch(() => undefined);
    this.change.after = await instance.setting(SETTING);
    if (this.change.after === before) this.change = undefined;
  }

  /** Puts the setting back. If someone else has changed it since, only the misses that lpca turned on go off. */
  async restore(): Promise<void> {
    const { instance, change } = this;
    if (!change) return;
    const now = await instance.setting(SETTING);
    if (now === undefined) throw new Error('no answer');
    if (now === (change.after ?? now)) await instance.set(SETTING, change.before);
    else if (now.includes('m') && !change.before.includes('m')) await instance.set(SETTING, now.replace('m', ''));
    this.change = undefined;
  }
}

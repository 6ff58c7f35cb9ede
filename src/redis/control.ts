import { setTimeout as sleep } from 'node:timers/promises';
import { checkRange, InputError } from '../base/errors.js';
import { redisFault } from '../base/redis.js';
import { clamp, sum } from '../base/statistics.js';
import { DEFAULT_DECAY, DEFAULT_MAX_MOVE } from '../loop/loop.js';
import { formatBytes } from '../trace/units.js';
import { Governor, held } from './governor.js';
import { connectGroups } from './group.js';
import { bytesPerKey } from './info.js';
import { moveLimits } from './limits.js';
import { Managed } from './managed.js';
import type { RedisControlOptions, RedisPlan } from './plan.js';
import type { Standing } from './standing.js';
import { startingLimits, startingWarnings } from './starting-limits.js';

const OVERRULED_REMEDY =
  'all limits are held until it is set back; to go on from the new one, stop any other controller and start lpca again';
const RESIDENT_REMEDY =
  "leave room for that between the budget and the machine's memory; after a cut, activedefrag or MEMORY PURGE gives pages back";

/** The weight that earlier measurements keep when the load has changed. */
const STALE = 0.05;
const ALARM_MS = 200;

function checkSettings({ duty, intervalSeconds, decay = 0, maxMove = 0 }: RedisControlOptions): void {
  checkRange('--duty', duty, 0.001, 1);
  checkRange('--interval, in seconds,', intervalSeconds, 0.01, 2e6);
  checkRange('--decay', decay, 0, 1);
  checkRange('--max-move', maxMove, 0, 1);
}

function checkFloors(count: number, { floor, budget }: RedisControlOptions): void {
  if (floor * count <= budget) return;
  throw new InputError(
    `${count} floors of ${formatBytes(floor)} exceed the budget of ${formatBytes(budget)}; lower --floor or raise --budget`,
  );
}

/** Sets the limits that the instances are meant to have. Returns whether all were set. */
async function enforce(managed: readonly Managed[], { budget, onNotice }: RedisControlOptions): Promise<boolean> {
  const before = managed.map(({ limit }) => limit);
  const targets = managed.map((each) => (each.trouble || each.overruledBy() ? undefined : each.meant));
  const failures = await moveLimits(managed, targets, { budget, floor: 1 });
  for (const [i, instance] of managed.entries()) {
    if (instance.limit === targets[i])
      await instance.keepReplicasInStep().catch((error: unknown) => failures.push({ instance, error }));
  }
  for (const { instance, error } of failures)
    onNotice?.(`${instance.group.name}: CONFIG SET failed (${redisFault(error)})`);
  // All start afresh, since the next step is judged against what comes after this one.
  if (managed.some(({ limit }, i) => limit !== before[i])) await Promise.all(managed.map((each) => each.startAfresh()));
  return failures.length === 0;
}

/** Waits for the end of an interval, or until an instance is in danger. */
async function interval(
  managed: readonly Managed[],
  { intervalSeconds, signal, apply }: RedisControlOptions,
): Promise<void> {
  const end = performance.now() + 1000 * intervalSeconds;
  do await sleep(clamp(end - performance.now(), 0, ALARM_MS), undefined, { signal }).catch(() => undefined);
  while (!signal?.aborted && performance.now() < end && !(apply && managed.some((each) => each.raisesAlarm())));
}

/** Gives a notice when its condition starts, and does not repeat it while the condition lasts. */
function teller(
  onNotice: RedisControlOptions['onNotice'],
): (states: readonly string[], once: readonly string[]) => void {
  const said = new Set<string>();
  let standing = new Set<string>();
  return (states, once) => {
    for (const state of states) if (!standing.has(state)) onNotice?.(state);
    standing = new Set(states);
    for (const remark of once) if (said.size < said.add(remark).size) onNotice?.(remark);
  };
}

function instancePlan(
  { group, trouble, source, heldFor }: Managed,
  standing: Standing,
  bytes: number,
): RedisPlan['instances'][number] {
  const { reads, misses, evidence, outlook, floor } = standing;
  const instance = group.primary;
  return {
    name: instance.name,
    replicas: group.replicas.map(({ name }) => name),
    up: !trouble,
    held: trouble ?? heldFor ?? null,
    source: source?.name ?? 'probe',
    bytes,
    maxmemory: Number.isFinite(instance.limit) ? instance.limit : null,
    floor,
    residentBytes: instance.report.resident,
    bytesPerKey: bytesPerKey(instance.report) ?? null,
    reads,
    missRatio: reads > 0 ? misses / reads : null,
    predictedMissRatio: evidence.reads > 0 ? clamp(evidence.missRatio + outlook(bytes)[1], 0, 1) : null,
  };
}

/** Shares a memory budget between Redis instances, and yields a plan after each interval until it is aborted. */
export async function* controlRedis(options: RedisControlOptions): AsyncGenerator<RedisPlan> {
  const { budget, signal, onNotice, apply = false } = options;
  checkSettings(options);
  const governor = new Governor(budget, Math.ceil((options.maxMove ?? DEFAULT_MAX_MOVE) * budget));
  const groups = await connectGroups(options.addresses);
  const managed: Managed[] = [];
  const tell = teller(onNotice);
  let wasOver = false;
  try {
    checkFloors(groups.length, options);
    for (const group of groups) managed.push(new Managed(group, options));
    for (const each of apply ? managed : []) await each.checkSettable();
    for (const each of managed) await each.start();
    for (const [i, limit] of startingLimits(managed, budget, apply).entries())
      managed[i].first = managed[i].meant = limit;
    const isCut = managed.some(({ meant, limit }) => meant < limit);
    for (const each of managed) for (const warning of startingWarnings(each, apply)) onNotice?.(warning);
    for (const each of apply ? managed : []) await each.keepEvents();
    if (apply) await enforce(managed, options);

    for (let window = 0; ; window++) {
      await interval(managed, options);
      if (signal?.aborted) return;
      const standings = await Promise.all(managed.map((each) => each.standing()));
      const overruled = apply ? managed.flatMap((each) => each.overruledBy() ?? []) : [];
      tell(
        [...overruled.map((what) => `${what}; ${OVERRULED_REMEDY}`), ...managed.flatMap((each) => each.states())],
        managed.flatMap((each) => each.blindSpots()),
      );
      const resident = sum(groups.map(({ report }) => report.resident));
      if (resident > budget && !wasOver)
        onNotice?.(
          `the instances hold ${formatBytes(resident)} of resident memory, above the budget of ${formatBytes(budget)}; ${RESIDENT_REMEDY}`,
        );
      wasOver = resident > (wasOver ? 0.95 : 1) * budget;
      let { action, reason, limits, goal, isShifted } =
        overruled.length > 0 ? held(standings, overruled[0]) : governor.decide(standings, apply);
      if (window === 0 && isCut && action === 'hold')
        [action, reason] = ['move', 'the limits added up to more than the budget'];
      // The outlooks are read now, as a change of limit drops the evidence behind them.
      const planned = managed.map((each, i) => instancePlan(each, standings[i], (apply ? limits : goal)[i]));
      const decay = options.history === false ? 0 : (options.decay ?? DEFAULT_DECAY);
      for (const { source } of managed) source?.fade(isShifted ? Math.min(decay, STALE) : decay);
      if (action === 'undo') onNotice?.(`${reason}; the memory goes back, and is not taken again for a while`);
      for (const [i, each] of apply ? managed.entries() : []) each.meant = limits[i];
      if (
        apply &&
        !(await enforce(managed, options)) &&
        limits.some((limit, i) => limit !== standings[i].limit) &&
        action === 'move'
      ) {
        // What was taken for an instance that would not have it goes back.
        limits = governor.abandon() ?? standings.map(({ limit }) => limit);
        for (const [i, each] of managed.entries()) each.meant = planned[i].bytes = limits[i];
        await enforce(managed, options);
        [action, reason] = ['undo', 'a limit could not be set'];
      }
      for (const [i, { limit }] of managed.entries()) planned[i].maxmemory = Number.isFinite(limit) ? limit : null;
      yield { window, applied: apply, budget, action, reason, instances: planned };
    }
  } finally {
    await Promise.all(managed.map((each) => each.stop()));
    for (const group of groups) group.close();
  }
}

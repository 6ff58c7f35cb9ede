import { setTimeout as sleep } from 'node:timers/promises';
import { equalSplit } from '../allocate/bounds.js';
import { checkRange, InputError } from '../base/errors.js';
import { parseRedisAddress, redisFault } from '../base/redis.js';
import { clamp, sum } from '../base/statistics.js';
import { DEFAULT_DECAY, DEFAULT_MAX_MOVE } from '../loop/loop.js';
import { formatBytes } from '../trace/units.js';
import type { Standing } from './standing.js';
import { Governor } from './governor.js';
import { bytesPerKey } from './info.js';
import { RedisInstance } from './instance.js';
import { moveLimits } from './limits.js';
import { Managed } from './managed.js';
import type { RedisControlOptions, RedisPlan } from './plan.js';

const RESIDENT_REMEDY =
  'a lower maxmemory does not give memory back, so set activedefrag yes, run MEMORY PURGE, or lower --budget';

function checkSettings({
  addresses,
  budget,
  floor,
  duty,
  intervalSeconds,
  decay = 0,
  maxMove = 0,
}: RedisControlOptions): void {
  checkRange('--duty', duty, 0.001, 1);
  checkRange('--interval, in seconds,', intervalSeconds, 0.01, 2e6);
  checkRange('--decay', decay, 0, 1);
  checkRange('--max-move', maxMove, 0, 1);
  if (floor * addresses.length <= budget) return;
  throw new InputError(
    `${addresses.length} floors of ${formatBytes(floor)} exceed the budget of ${formatBytes(budget)}; lower --floor or raise --budget`,
  );
}

function checkDistinct(instances: readonly RedisInstance[]): void {
  for (const [i, { name, report }] of instances.entries()) {
    const twin = instances.slice(0, i).find((other) => other.report.runId === report.runId);
    if (twin) throw new InputError(`${twin.name} and ${name} are the same instance`);
  }
}

/** Limits that fit the budget are kept. Otherwise unused memory goes first, and then the same share of each one's keys. */
function startingLimits(managed: readonly Managed[], budget: number): number[] {
  const limits = managed.map(({ instance }) => instance.limit);
  if (sum(limits) <= budget) return limits;
  const least = (part: 'need' | 'floor'): number[] =>
    managed.map((each, i) => Math.ceil(Math.min(limits[i], each.needs()[part])));
  const floors = [least('floor'), least('need')].find((each) => sum(each) <= budget);
  if (!floors) {
    const listed = managed.map(({ instance }, i) => `${instance.name} ${formatBytes(least('need')[i])}`).join(', ');
    throw new InputError(
      `the instances need more than the budget for what they cannot evict (${listed}); raise --budget`,
    );
  }
  const inUse = managed.map(({ instance }, i) => Math.ceil(clamp(instance.report.used, floors[i], limits[i])));
  if (sum(inUse) <= budget)
    return equalSplit(
      budget,
      inUse.map((min, i) => ({ min, max: Math.min(budget, limits[i]) })),
    );
  const share = (budget - sum(floors)) / (sum(inUse) - sum(floors));
  return inUse.map((bytes, i) => floors[i] + Math.floor(share * (bytes - floors[i])));
}

/** Sets the limits that the instances are meant to have. Returns whether all were set. */
async function enforce(managed: readonly Managed[], { budget, onNotice }: RedisControlOptions): Promise<boolean> {
  const instances = managed.map(({ instance }) => instance);
  const before = instances.map(({ limit }) => limit);
  const failures = await moveLimits(
    instances,
    managed.map(({ trouble, limit }) => (trouble ? undefined : limit)),
    { budget, floor: 1 },
  );
  for (const { instance, error } of failures) onNotice?.(`${instance.name}: CONFIG SET failed (${redisFault(error)})`);
  // All start afresh, since the next step is judged against what comes after this one.
  if (instances.some(({ limit }, i) => limit !== before[i])) {
    await Promise.all(instances.map((instance) => instance.refresh()));
    for (const { source } of managed) source?.resized();
  }
  return failures.length === 0;
}

function instancePlan(
  { instance, trouble, source }: Managed,
  standing: Standing,
  bytes: number,
): RedisPlan['instances'][number] {
  const { reads, misses, evidence, outlook, floor } = standing;
  return {
    name: instance.name,
    up: !trouble,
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
  const addresses = options.addresses.map(parseRedisAddress);
  const governor = new Governor(budget, Math.ceil((options.maxMove ?? DEFAULT_MAX_MOVE) * budget));
  const instances: RedisInstance[] = [];
  const managed: Managed[] = [];
  const said = new Set<string>();
  let wasOver = false;
  try {
    for (const address of addresses) instances.push(await RedisInstance.connect(address));
    checkDistinct(instances);
    for (const instance of instances) managed.push(new Managed(instance, options));
    for (const [i, limit] of startingLimits(managed, budget).entries()) managed[i].limit = limit;
    for (const each of apply ? managed : []) await each.checkSettable();
    for (const each of managed) await each.start();
    if (apply) await enforce(managed, options);

    for (let window = 0; ; window++) {
      await sleep(1000 * options.intervalSeconds, undefined, { signal }).catch(() => undefined);
      if (signal?.aborted) return;
      const standings = await Promise.all(managed.map((each) => each.standing()));
      for (const { instance, source, trouble } of managed) {
        for (const spot of trouble ? [] : (source?.blindSpots() ?? []))
          if (said.size < said.add(instance.name + spot).size) onNotice?.(`${instance.name}: ${spot}`);
      }
      const resident = sum(instances.map(({ report }) => report.resident));
      if (resident > budget && !wasOver)
        onNotice?.(
          `the instances hold ${formatBytes(resident)} of resident memory, above the budget of ${formatBytes(budget)}; ${RESIDENT_REMEDY}`,
        );
      wasOver = resident > (wasOver ? 0.95 : 1) * budget;
      let { action, reason, limits, goal } = governor.decide(standings, apply);
      // The outlooks are read now, as a change of limit drops the evidence behind them.
      const planned = managed.map((each, i) => instancePlan(each, standings[i], (apply ? limits : goal)[i]));
      for (const { source } of managed) source?.fade(options.history === false ? 0 : (options.decay ?? DEFAULT_DECAY));
      if (action === 'undo') onNotice?.(`${reason}, so it is undone, and the limits are held for a while`);
      for (const [i, each] of apply ? managed.entries() : []) each.limit = limits[i];
      if (apply && !(await enforce(managed, options)) && action === 'move') {
        // What was taken for an instance that would not have it goes back.
        limits = governor.abandon() ?? standings.map(({ limit }) => limit);
        for (const [i, each] of managed.entries()) each.limit = planned[i].bytes = limits[i];
        await enforce(managed, options);
        [action, reason] = ['undo', 'a limit could not be set'];
      }
      for (const [i, { limit }] of instances.entries()) planned[i].maxmemory = Number.isFinite(limit) ? limit : null;
      yield { window, applied: apply, budget, action, reason, instances: planned };
    }
  } finally {
    await Promise.all(managed.map((each) => each.stop()));
    for (const instance of instances) instance.close();
  }
}

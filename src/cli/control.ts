import { type Command, Option } from 'commander';
import { checkInteger, InputError } from '../base/errors.js';
import { controlRedis } from '../redis/control.js';
import type { RedisControlOptions } from '../redis/plan.js';
import { redisPlanText } from '../report/redis.js';
import { parseSpan } from '../trace/units.js';
import { bytes, integer, jsonFlag, maxKeysFlag, modelFlag, number, seedFlag, withLoopFlags } from './flags.js';
import { log, print, printJson, stopSignal } from './output.js';

interface Flags extends Omit<RedisControlOptions, 'addresses' | 'intervalSeconds' | 'source' | 'duty'> {
  source?: RedisControlOptions['source'];
  duty?: number;
  method?: string;
  model?: string;
  interval: string;
  windows?: number;
  metrics?: string;
  json?: boolean;
}

async function run(addresses: string[], flags: Flags): Promise<void> {
  const interval = parseSpan(flags.interval);
  if (interval.unit !== 'seconds') throw new InputError('--interval is a time, such as 10s or 5min');
  if (flags.source === 'probe' && flags.duty !== undefined) throw new InputError('--duty is for --source monitor');
  const source = flags.source ?? (flags.duty === undefined ? 'probe' : 'monitor');
  if (flags.method === 'learned' || flags.model) log('control needs no model, so --method and --model have no effect');
  if (source === 'probe' && (flags.maxKeys ?? flags.seed) !== undefined)
    log('--max-keys and --seed have no effect on the probe');
  const windows = flags.windows === undefined ? undefined : checkInteger('--windows', flags.windows, 1);
  const metrics = flags.metrics ? await (await import('../redis/metrics.js')).serveMetrics(flags.metrics) : undefined;
  if (metrics) log(`metrics are at ${metrics.url}`);
  try {
    for await (const plan of controlRedis({
      ...flags,
      addresses,
      source,
      duty: flags.duty ?? 1,
      intervalSeconds: interval.amount,
      signal: stopSignal(),
      onNotice: log,
    })) {
      metrics?.record(plan);
      await (flags.json ? printJson(plan) : print(redisPlanText(plan)));
      if (plan.window + 1 === windows) break;
    }
  } finally {
    metrics?.close();
  }
}

export function define(command: Command): void {
  command
    .argument(
      '<address...>',
      'redis://host:port for each instance and replica; a password can be in LPCA_REDIS_PASSWORD',
    )
    .requiredOption('--budget <bytes>', 'what their maxmemory limits may add up to', bytes)
    .option('--apply', 'set maxmemory; without this, plans are only printed')
    .addOption(
      new Option('--floor <bytes>', 'the least limit to set; each instance also has a floor of its own')
        .argParser(bytes)
        .default(2 * 2 ** 20, '2MiB'),
    )
    .option('--interval <time>', 'the time between plans', '10s')
    .addOption(
      new Option('--source <name>', 'ask Redis (the default), or listen through MONITOR').choices(['probe', 'monitor']),
    )
    .option('--duty <share>', 'the share of each interval for which MONITOR runs; it implies --source monitor', number)
    .option('--windows <count>', 'stop after this many plans', integer)
    .option('--metrics <[host:]port>', 'serve Prometheus metrics, on loopback unless a host is given')
    .addOption(new Option('--method <name>', 'accepted, with no effect').choices(['learned', 'shards']).hideHelp());
  for (const flag of [() => modelFlag().hideHelp(), maxKeysFlag, seedFlag, jsonFlag]) command.addOption(flag());
  withLoopFlags(command).action(run);
}

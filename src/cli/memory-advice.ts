import type { OptionValues } from 'commander';

const SAMPLED = ['shards', 'learned'];

/** What would make a command need less memory, from the flags that it has and has not been given. */
export function samplingAdvice(command: string, flags: OptionValues): string | undefined {
  const fewerKeys = flags.maxKeys === undefined ? 'sample with --max-keys 65536' : 'lower --max-keys';
  if (command === 'advise') return fewerKeys;
  if (command !== 'mrc' && command !== 'infer') return undefined;
  const method = flags.method ?? (flags.model || command === 'infer' ? 'learned' : 'exact');
  if (flags.splitVolumes) return 'take one --volume at a time, as --split-volumes holds the whole trace';
  if (flags.report && flags.compare && SAMPLED.includes(method)) return 'leave out the exact curves with --no-compare';
  if (SAMPLED.includes(method)) return method === 'shards' && !flags.rate ? 'lower --max-keys' : fewerKeys;
  const policies: string[] = flags.policy ?? ['lru'];
  if (policies.some((policy) => /^belady$/i.test(policy)) || policies.some((policy) => policy.includes(':')))
    return method === 'minisim' ? 'lower --rate' : 'sample with --method minisim and --max-size';
  const isLru = policies.every((policy) => /^lru$/i.test(policy));
  return `sample with --method ${isLru ? 'shards' : 'learned'} --max-keys 65536`;
}

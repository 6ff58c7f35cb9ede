import type { Command } from 'commander';
import { InputError } from '../base/errors.js';
import { CURVES_VERSION } from '../curve/curve.js';
import type { SizeOptions } from '../curve/sizes.js';
import { inspectRedis } from '../redis/inspect.js';
import { inspectionChart, inspectionSections, inspectionText } from '../report/redis.js';
import { parseSpan } from '../trace/units.js';
import { jsonFlag, withPictureFlags, withSizeFlags } from './flags.js';
import { checkNotInput } from './inputs.js';
import type { PictureFlags } from './output.js';
import { notice, print, printJson, savePictures, stopSignal } from './output.js';

interface Flags extends SizeOptions, PictureFlags {
  for: string;
  json?: boolean;
}

async function run(addresses: string[], flags: Flags): Promise<void> {
  const span = parseSpan(flags.for);
  if (span.unit !== 'seconds') throw new InputError('--for is a time, such as 60s or 10min');
  checkNotInput([flags.plot, flags.report], []);
  if (process.stderr.isTTY) notice(`watching for ${flags.for}; Ctrl-C ends it early…`);
  const inspections = await inspectRedis(addresses, {
    ...flags,
    seconds: span.amount,
    signal: stopSignal(),
    onNotice: notice,
  });
  if (flags.json) for (const inspection of inspections) await printJson({ version: CURVES_VERSION, ...inspection });
  else await print(inspectionText(inspections, flags.log));
  await savePictures(
    flags,
    'What memory is worth',
    () => inspections.map((inspection) => inspectionChart(inspection, flags.log)),
    () => inspectionSections(inspections, flags.log),
  );
}

export function define(command: Command): void {
  command
    .argument(
      '<address...>',
      'redis://host:port for each instance and replica; a password can be in LPCA_REDIS_PASSWORD',
    )
    .option('--for <time>', 'how long to watch', '60s')
    .addOption(jsonFlag());
  withSizeFlags(withPictureFlags(command), 'a quarter to four times its maxmemory').action(run);
}

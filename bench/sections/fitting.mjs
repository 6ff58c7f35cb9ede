// The CPU time of a fit, over that of the plain exact LRU curve of the same log. Both are whole processes.
import { rmSync } from 'node:fs';
import { LPCA, medians, report, run, scratch } from '../measure.mjs';
import { writeModelledLog } from '../observed/modelled-log.mjs';

const PLAIN = [['static', Number.POSITIVE_INFINITY]];
/** The hard case: each life has to be found and followed, and Varnish may keep the shortest apart. */
const MIXED = [...PLAIN, ...PLAIN, ['account', 0], ['api', 5], ['news', 120]];

export default async function () {
  for (const [layout, name, kinds] of [
    ['varnish', 'plain', PLAIN],
    ['varnish', 'private URLs and TTLs', MIXED],
    ['redis', 'unstored keys and TTLs', MIXED],
  ]) {
    for (const reads of [150_000, 1_500_000]) {
      const path = scratch(`${layout}.log`);
      writeModelledLog(path, layout, reads, kinds);
      const timer = (flags) => () => run([...LPCA, 'mrc', path, '--json', ...flags]).cpu;
      const [plain, fit] = await medians(3, timer([]), timer(['--fit']));
      report(`${layout}, ${name}, ${reads / 1e6}M reads`, fit / plain, { most: 5 }, [fit, 's ÷', plain, 's']);
      rmSync(path);
    }
  }
}

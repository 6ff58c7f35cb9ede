// ECI-Cache against Centaur and an equal split, over a range of capacities.
import { count } from '../../dist/report/table.js';
import { report } from '../measure.mjs';
import { pathsBy, simulate } from '../mixes.mjs';

/** The traces that tell reads from writes. */
const WITH_WRITES = 'cloudphysics msn-fs web_0 rsrch_1 hm_0';

export default function ({ trace }) {
  const paths = pathsBy(trace);
  for (const capacity of [50_000, 200_000, 500_000, 1_000_000, 3_000_000]) {
    const { eci, centaur, equal } = simulate(
      ...paths(WITH_WRITES),
      '--capacity',
      capacity,
      '--window',
      100_000,
      '--scheme',
      'eci,centaur,equal',
    );
    for (const figure of ['latency', 'performancePerCost', 'ssdWrites', 'cacheUsed']) {
      const against = (other) => 100 * (eci[figure] / other[figure] - 1);
      report(`eci against centaur in ${count(capacity)} blocks: ${figure}, %`, against(centaur), {}, [
        'against equal',
        against(equal),
      ]);
    }
  }
}

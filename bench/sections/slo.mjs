// SLOs on four servers, of which each of the first four tenants reaches three.
import { writeFileSync } from 'node:fs';
import { sum } from '../../dist/base/statistics.js';
import { report, scratch } from '../measure.mjs';
import { MIXES, pathsBy, simulate } from '../mixes.mjs';

export default function ({ trace }) {
  const paths = pathsBy(trace);
  const slo = { windows: 0, violations: 0, unmet: 0 };
  for (const [names, capacity] of MIXES.slice(0, 3)) {
    const servers = [...'abcd'].map((name) => ({ name, capacity: capacity / 4 }));
    const tenants = paths(names).map((path, i) => ({ trace: path, servers: [...'abcd'].filter((_, s) => s !== i) }));
    writeFileSync(scratch('servers.json'), JSON.stringify({ version: 1, servers, tenants }));
    const results = simulate('--scenario', scratch('servers.json'), '--scheme', 'equal,shared,slo');
    const intervals = sum(results.equal.tenants.map((tenant) => tenant.windows.length));
    slo.windows += intervals;
    slo.violations += results.slo.sloViolations;
    slo.unmet += results.slo.tenants.filter((tenant) => !tenant.sloMet).length;
    for (const name of ['shared', 'slo']) {
      const change = 100 * (results[name].latency / results.equal.latency - 1);
      report(`${name}, ${names}: violations`, results[name].sloViolations, {}, [
        'of',
        intervals,
        '; latency against equal, %',
        change,
      ]);
    }
  }
  report('slo: share of application-windows in which it held', 1 - slo.violations / slo.windows, { least: 0.98 });
  report('slo: applications for which it broke over the whole run', slo.unmet, { most: 0 });
}

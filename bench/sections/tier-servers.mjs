// Each tier's hit ratio, as predicted and in a real Varnish before a real nginx with proxy_cache_min_uses 2.
import { tiers } from '../../dist/index.js';
import { loadTrace } from '../../dist/trace/load.js';
import { openTrace } from '../../dist/trace/open.js';
import { report, run } from '../measure.mjs';
import { realHits } from '../tier-servers.mjs';

const MIB = 2 ** 20;
const REQUESTS = 27_000;
const PER_SECOND = 120;
/** The origin serves no more than this. */
const LARGEST = MIB;
const CASES = [
  ['nasa', { bytes: 4 * MIB }, { bytes: 16 * MIB, admit: 2 }],
  ['blog-2016', { bytes: 4 * MIB }, { bytes: 16 * MIB, admit: 2 }],
  ['tencent-2706', { bytes: 16 * MIB }, { bytes: 64 * MIB, admit: 2 }],
  ['nasa', { bytes: 2 * MIB }, { bytes: 8 * MIB, admit: 2, max: 99_999 }],
];

const hitRatios = ([top, bottom], requests) => [top / requests, bottom / (requests - top)];

export default async function ({ trace }) {
  for (const program of ['varnishd', 'nginx']) run([program, '-V']);
  const measure = async ([name, varnish, nginx]) => {
    const { ids, bytes } = await loadTrace(await openTrace(trace(`../objects/${name}.csv.zst`), { objects: true }));
    const requests = Array.from(ids.subarray(0, REQUESTS), (key, i) => ({ key, size: Math.min(LARGEST, bytes[i]) }));
    const asked = [
      { name: 'Varnish', size: varnish.bytes },
      { name: 'nginx', size: nginx.bytes, admit: nginx.admit, max: nginx.max },
    ];
    const replayed = (await tiers(requests, { tiers: asked })).tiers.map(({ hits }) => hits);
    const [predicted, real] = [replayed, await realHits(requests, varnish, nginx, PER_SECOND)].map((hits) =>
      hitRatios(hits, requests.length),
    );
    for (const [i, { name: server, size, max }] of asked.entries()) {
      const what = `${name}: ${server} of ${size / MIB} MiB${max ? ', capped' : ''}: error in hit ratio`;
      report(what, Math.abs(predicted[i] - real[i]), { most: 0.03 }, [predicted[i], 'predicted,', real[i], 'real']);
    }
  };
  await Promise.all(CASES.map(measure));
}

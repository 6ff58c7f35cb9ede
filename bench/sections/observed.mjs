// Holds a fit against real caches of half and twice the size. Each case takes about a minute; with LPCA_RECORDINGS set to a folder,
// the logs are kept there and used again.
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { missRatioCurves } from '../../dist/index.js';
import { report, run, scratch } from '../measure.mjs';
import { SYNTHETIC, syntheticLoad, tracedLoad } from '../observed/loads.mjs';
import { MULTIPLES, record } from '../observed/record.mjs';
import { SERVERS, sized } from '../observed/servers.mjs';

/** Each is a server, the MiB of its middle size, and its loads. Those that are not synthetic are traces of objects. */
const CASES = {
  'designed on': [
    ['varnish', 12, 'plain', 'shop'],
    ['varnish', 4, 'private', 'ttls', 'short', 'nodes'],
    ['nginx', 16, 'plain'],
    ['nginx', 6, 'private', 'ttls'],
    ['redis', 16, 'plain'],
    ['redis', 6, 'ttls', 'short'],
    ['memcached', 48, 'plain', 'private'],
  ],
  'held out': [
    ['varnish', 4, 'purges', 'ranges', 'nasa'],
    ['nginx', 6, 'ranges', 'scattered', 'blog-2016'],
    ['redis', 6, 'purges', 'tencent-1326'],
    ['memcached', 32, 'tencent-2706'],
  ],
};

/** Prints a log's errors, beside those of a plain replay and of that replay moved to the observed miss ratio. */
async function held(name, path, bytes, truth) {
  const options = { sizes: MULTIPLES.map((multiple) => multiple * bytes), onNotice() {} };
  const { fit, curves } = await missRatioCurves(path, { ...options, currentSize: bytes });
  const [plain] = (await missRatioCurves(path, { ...options, readHits: /^(redis|memcached)/.test(name) })).curves;
  const [{ missRatios, lower, upper }] = curves;
  const worst = (errorAt) => Math.max(...[0, 2].map((i) => Math.abs(errorAt(i))));
  const shift = fit.observedMissRatio - plain.missRatios[1];
  const result = {
    own: Math.abs(missRatios[1] - truth[1]),
    error: worst((i) => missRatios[i] - truth[i]),
    width: worst((i) => upper[i] - lower[i]),
    outside: worst((i) => Math.max(0, lower[i] - truth[i], truth[i] - upper[i])),
    plain: worst((i) => plain.missRatios[i] - truth[i]),
    moved: worst((i) => plain.missRatios[i] + shift - truth[i]),
  };
  const verdict = fit.fits ? 'fits' : fit.doubts.some((doubt) => /does not fit/.test(doubt)) ? 'does not fit' : 'wide';
  const figures = Object.entries(result).map(([what, value]) => `${what} ${value.toFixed(3)}`);
  console.log(`  ${name.padEnd(28)}${verdict.padEnd(14)}${figures.join('  ')}`);
  return { ...result, name, verdict };
}

function summarise(results) {
  function worst(what, verdict, field, target) {
    const own = results.filter((each) => !verdict || each.verdict === verdict);
    if (own.length === 0) return;
    const found = own.reduce((a, b) => (b[field] > a[field] ? b : a));
    report(what, found[field], target, [found.name, 'of', own.length]);
  }
  worst('error at its own size', undefined, 'own', { most: 0.005 });
  worst('where it fits: error at half and twice', 'fits', 'error', { most: 0.02 });
  worst('  the same for a plain replay', 'fits', 'plain');
  worst('  and for that, moved to the observed miss ratio', 'fits', 'moved');
  worst('where it fits: width of the band', 'fits', 'width', { most: 0.08 });
  worst('where the band is wide: distance from it', 'wide', 'outside', { most: 0 });
  worst('where it does not fit: distance from the band', 'does not fit', 'outside');
}

export default async function ({ trace }) {
  for (const { program } of Object.values(SERVERS)) run(program);
  const folder = process.env.LPCA_RECORDINGS ?? scratch('');
  mkdirSync(folder, { recursive: true });
  for (const [set, cases] of Object.entries(CASES)) {
    console.log(set);
    const results = [];
    for (const [system, mebibytes, ...loads] of cases) {
      const server = sized(system, mebibytes);
      for (const load of loads) {
        const name = `${system}-${mebibytes}-${load}`;
        const path = join(folder, `${name}.log`);
        const truth = await record(path, server, () =>
          SYNTHETIC[load] ? syntheticLoad(load, server, 1) : tracedLoad(trace(`../objects/${load}.csv.zst`), server),
        );
        results.push(await held(name, path, server.bytes * (SYNTHETIC[load]?.nodes ?? 1), truth));
      }
    }
    summarise(results);
  }
  console.log('recorded elsewhere, and designed on');
  const results = [];
  for (const row of readFileSync(trace('../observed/expected.csv'), 'utf8').trim().split(/\r?\n/).slice(1)) {
    const [name, bytes, ...ratios] = row.split(',');
    results.push(await held(name, trace(`../observed/${name}`), Number(bytes), ratios.slice(0, 3).map(Number)));
  }
  summarise(results);
}

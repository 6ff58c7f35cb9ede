// A program written against release 2f57c0d. It must keep compiling as it is.
import {
  type Advice,
  type AdviceOptions,
  advise,
  allocate,
  createController,
  missRatioCurves,
  type ObjectAccess,
  type Scenario,
  traceStats,
} from 'lpca';
import {
  type CachePool,
  type CachePoolOptions,
  createCachePool,
  InputError,
  type PoolCache,
  type PoolCacheOptions,
  type PoolCacheStats,
} from 'lpca/cache';
import { trainModel } from 'lpca/train';

const rows: ObjectAccess[] = [{ key: 'a', size: 100, op: 'write', time: 0, ttl: 60 }];
const { requestedBytes, curves } = await missRatioCurves(rows, { objects: true, overhead: 50, ttl: '10min' });
const bytes: (number | undefined)[] = [requestedBytes, curves[0].byteMissRatios?.[0], curves[0].missedBytes?.[0]];
bytes.push((await traceStats(rows, { separator: 'tab', threads: 1 })).peakLiveBytes);

const asked: AdviceOptions = { capacity: '1MiB', policies: ['arc'], current: 'fifo', objective: 'bytes', maxKeys: 99 };
const advice: Advice = await advise(rows, asked);
const figures: number[] = [advice.missRatio, advice.saving, advice.equalSize, advice.doubledMissRatio, advice.floor];
const ranked: { policy: string; missRatio: number; method: string }[] = advice.ranking;
const reached: [boolean | undefined, number | undefined] = [advice.target?.reached, advice.knees?.[0].capacity];

const scenario: Scenario = { version: 1, objects: true, objective: 'bytes', tenants: [{ trace: 'a.csv' }] };
const path: string | undefined = scenario.tenants[0].trace;
bytes.push((await allocate(scenario)).predictedMissedBytes);

const controller = await createController({ capacity: '1MiB', objects: true, tenants: ['pages'], now: () => 0 });
controller.observe('pages', '/', { size: 6, ttl: 1000, write: true });
controller.delete('pages', '/');

const poolOptions: CachePoolOptions = { capacity: '64MiB', sizeOf: (value: string) => value.length };
const cacheOptions: PoolCacheOptions = { ttl: 1000, min: 1, max: 1000, priority: 2, policy: 'lru' };
const pool: CachePool = await createCachePool(poolOptions);
const pages: PoolCache<string, string> = pool.cache<string, string>('pages', cacheOptions);
pages.set('/', '<html>', { ttl: 5 });
const found: [string | undefined, boolean, boolean, number] = [pages.get('/'), pages.has('/'), pages.delete('/'), pages.size];
pages.clear();
const [{ name, share, used, hits, misses, curve }]: PoolCacheStats[] = pool.stats();
figures.push(share, used, hits, misses, ...curve.sizes, ...curve.missRatios);

await trainModel({ out: 'model', traces: ['builtin:'], objects: true, arch: 'residual-1' });
console.log(bytes, figures, ranked, reached, path, found, name, new InputError('').message);

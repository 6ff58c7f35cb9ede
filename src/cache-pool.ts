// `lpca/cache`. It imports no package and no Node module, so that it also runs in a browser, and it is built as
// CommonJS too.
export { InputError } from './base/errors.js';
export type { CachePoolOptions, PoolCache, PoolCacheOptions, PoolCacheStats } from './loop/caches/api.js';
export { CachePool, createCachePool } from './loop/caches/cache-pool.js';

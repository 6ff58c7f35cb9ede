// `lpca/cache`. It is apart from the library, so that a program that only caches loads little.
export { InputError } from './base/errors.js';
export {
  type CachePool,
  type CachePoolOptions,
  createCachePool,
  type PoolCacheOptions,
  type PoolCacheStats,
} from './loop/cache-pool.js';
export type { PoolCache } from './loop/keyed-cache.js';

import { messageOf } from '../../base/errors.js';
import { warn } from '../options.js';
import type { FetchMethod, FetchOptions, SetOptions } from './api.js';

/** Where a load's outcome goes. Neither is called for a load that was abandoned. */
export interface Destination<K, V> {
  loaded(key: K, value: V, options: SetOptions): void;
  failed(key: K): void;
}

interface Load<V> {
  readonly result: Promise<V | undefined>;
  readonly controller: AbortController;
  /** Nobody waits for a refresh whose callers were given the stale value. */
  isAwaited: boolean;
}

/** The values that a cache is loading, at most one for each key. A load takes no room, so no eviction can end it. */
export class Loads<K, V> {
  private readonly pending = new Map<K, Load<V>>();

  constructor(
    private readonly method: FetchMethod<K, V>,
    private readonly destination: Destination<K, V>,
  ) {}

  has(key: K): boolean {
    return this.pending.has(key);
  }

  keys(): K[] {
    return [...this.pending.keys()];
  }

  /** The result of the key's load, which is started unless it is under way. */
  join(key: K, stale: V | undefined, options: FetchOptions, isAwaited: boolean): Promise<V | undefined> {
    const load = this.pending.get(key) ?? this.start(key, stale, options);
    load.isAwaited ||= isAwaited;
    return load.result;
  }

  /** Gives up the key's load, so that its value is not kept. Returns what tells its callers so, if there was one. */
  abandon(key: K, cause: string): (() => void) | undefined {
    const load = this.pending.get(key);
    if (!load) return undefined;
    this.pending.delete(key);
    return () => load.controller.abort(new Error(cause));
  }

  private start(key: K, stale: V | undefined, { signal, context, forceRefresh: _, ...options }: FetchOptions): Load<V> {
    const { method, pending, destination } = this;
    const controller = new AbortController();
    const passOn = (): void => controller.abort(signal?.reason);
    const outcome = new Promise<V | undefined>((resolve, reject) => {
      controller.signal.addEventListener('abort', () => reject(controller.signal.reason));
      if (signal?.aborted) passOn();
      else signal?.addEventListener('abort', passOn);
      Promise.resolve(method(key, stale, { signal: controller.signal, options, context }) as V).then(resolve, reject);
    });
    /** Returns whether it was still the key's load. */
    function end(): boolean {
      signal?.removeEventListener('abort', passOn);
      return pending.get(key) === load && pending.delete(key);
    }
    let failure: { error: unknown } | undefined;
    const result = outcome.then(
      (value) => {
        if (end() && value !== undefined) destination.loaded(key, value, options);
        return value;
      },
      (error) => {
        failure = { error };
        if (end()) destination.failed(key);
        throw error;
      },
    );
    // A refresh that fails is tried again by the next fetch. A fault in keeping its value would never show.
    result.catch((error) => {
      if (!load.isAwaited && (!failure || failure.error !== error))
        warn(`after a refresh in the background: ${messageOf(error)}`);
    });
    const load = { result, controller, isAwaited: false };
    pending.set(key, load);
    return load;
  }
}

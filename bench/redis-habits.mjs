// Ways in which applications use a cache. Each takes a client, some distinct keys, and a function that gives a key's
// value and TTL in ms (or nothing, if it is never stored). It reads the keys, and stores those that were missing.

const run = async (client, commands) => (await client.pipeline(commands).exec()).map(([, reply]) => reply);
const missing = (keys, replies, each = 1) => keys.filter((_, i) => !replies[each * i]);
const sets = (keys, objectOf) =>
  keys.flatMap((key) => {
    const [value, ttl] = objectOf(key) ?? [];
    return value ? [['set', key, value, ...(ttl ? ['PX', ttl] : [])]] : [];
  });
const exists = (client, keys) =>
  run(
    client,
    keys.map((key) => ['exists', key]),
  );
const FIELDS = ['a', 'b', 'c'];

async function plain(client, keys, objectOf) {
  await run(client, sets(missing(keys, await client.mgetBuffer(keys)), objectOf));
}

export const HABITS = {
  plain,
  /** As many INCRs as GETs, on a few counters. */
  async counters(client, keys, objectOf) {
    const increments = keys.map((_, i) => ['incr', `counter:${i % 5}`]);
    await Promise.all([plain(client, keys, objectOf), run(client, increments)]);
  },
  /** Three HGETs of each hash, together. */
  async fields(client, keys, objectOf) {
    const reads = keys.flatMap((key) => FIELDS.map((field) => ['hgetBuffer', key, field]));
    const absent = missing(keys, await run(client, reads), FIELDS.length);
    await run(
      client,
      absent.map((key) => ['hset', key, 'a', objectOf(key)[0], 'b', 'x', 'c', 'y']),
    );
  },
  /** EXISTS, and a SET if it does not. */
  async exists(client, keys, objectOf) {
    await run(client, sets(missing(keys, await exists(client, keys)), objectOf));
  },
  /** EXISTS, and a SET either way. */
  async overwrites(client, keys, objectOf) {
    await exists(client, keys);
    await run(client, sets(keys, objectOf));
  },
  /** A second GET before each refill, as under a lock. */
  async rechecks(client, keys, objectOf) {
    const absent = missing(keys, await client.mgetBuffer(keys));
    if (absent.length > 0) await plain(client, absent, objectOf);
  },
  /** Every GET is made twice. */
  async twice(client, keys, objectOf) {
    await Promise.all([client.mgetBuffer(keys), plain(client, keys, objectOf)]);
  },
};

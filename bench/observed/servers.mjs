// Real caches on loopback. Each has `serve(requests)`, which gives its misses; `record()`, which starts its log as the
// manual says; and `stop()`, which gives the log's lines.
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';

const MIB = 2 ** 20;
const FILLER = Buffer.alloc(MIB, 'x');
const running = new Set();
process.once('exit', () => {
  for (const child of running) child.kill();
});

async function until(condition, what) {
  for (const end = Date.now() + 120_000; !(await condition()); await sleep(100))
    if (Date.now() > end) throw new Error(`gave up waiting for ${what}`);
}

/** A folder, a port, and the programs that use them. */
export async function place() {
  const folder = mkdtempSync(join(tmpdir(), 'lpca-cache-'));
  // The servers give up root, and must still write here.
  chmodSync(folder, 0o777);
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  const children = [];
  const file = (name) => join(folder, name);
  return {
    port,
    file,
    lines: () => (existsSync(file('log')) ? readFileSync(file('log'), 'latin1').split('\n').slice(0, -1) : []),
    launch(program, args, output = 'ignore') {
      const child = spawn(program, args.map(String), { stdio: ['ignore', output, 'ignore'] });
      running.add(child);
      children.push([child, once(child, 'exit')]);
    },
    async connect() {
      let socket;
      await until(() => {
        socket = connect({ port, host: '127.0.0.1', noDelay: true });
        return once(socket, 'connect').catch(() => false);
      }, `port ${port}`);
      return socket.on('error', () => undefined);
    },
    async clear() {
      for (const [child] of children) child.kill();
      await Promise.all(children.map(([, ended]) => ended));
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

/** Sends requests together, and gives the head of each reply. A head ends in `mark`, and tells its body's length. */
export function pipelined(socket, mark, bodyBytes) {
  let [text, skip, heads, wanted, done, fail] = ['', 0, [], 0];
  socket.on('close', () => fail?.(new Error('a cache closed its connection')));
  socket.setEncoding('latin1').on('data', (chunk) => {
    text += chunk;
    for (;;) {
      [text, skip] = [text.slice(skip), Math.max(0, skip - text.length)];
      const end = text.indexOf(mark);
      if (end < 0) break;
      heads.push(text.slice(0, end));
      skip = end + mark.length + bodyBytes(heads.at(-1));
    }
    if (heads.length === wanted && skip === 0) done(heads);
  });
  return (requests) =>
    new Promise((resolve, reject) => {
      [heads, wanted, done, fail] = [[], requests.length, resolve, reject];
      if (wanted === 0) resolve([]);
      else socket.write(requests.join(''), 'latin1');
    });
}

/** It answers as each request's own header tells it to. */
export async function startOrigin() {
  const server = createServer({ noDelay: true }, (socket) => {
    let text = '';
    socket.on('error', () => undefined);
    socket.setEncoding('latin1').on('data', (chunk) => {
      text += chunk;
      if (!text.endsWith('\r\n\r\n')) return;
      const [, size, rule] = /x-answer: (\d+) (\S+)/i.exec(text);
      text = '';
      const head = `HTTP/1.1 200 OK\r\nAccept-Ranges: bytes\r\nCache-Control: ${rule}\r\nContent-Length: ${size}\r\n\r\n`;
      socket.write(Buffer.concat([Buffer.from(head), FILLER.subarray(0, Number(size))]));
    });
  }).listen(0, '127.0.0.1');
  await once(server.unref(), 'listening');
  return server.address().port;
}

const urlOf = ({ group, id }) => `/${group}/${id.toString(36)}`;

function httpRequest(request) {
  const { size, isPrivate, ttl = 86_400, isPurge, lastByte } = request;
  const range = lastByte === undefined ? '' : `Range: bytes=0-${lastByte}\r\n`;
  const answer = `X-Answer: ${size} ${isPrivate ? 'private' : `max-age=${ttl}`}`;
  return `${isPurge ? 'PURGE' : 'GET'} ${urlOf(request)} HTTP/1.1\r\nHost: shop.example\r\n${range}${answer}\r\n\r\n`;
}

async function webCache(own) {
  const send = pipelined(await own.connect(), '\r\n\r\n', (head) => Number(/content-length: (\d+)/i.exec(head)[1]));
  let logged = 0;
  const isRecorded = (line) => !line.includes('/idle/');
  return {
    async serve(requests) {
      const heads = await send(requests.map(httpRequest));
      const failed = heads.find((head) => !head.startsWith('HTTP/1.1 20'));
      if (failed) throw new Error(`a cache answered ${failed}`);
      logged += requests.filter(({ group }) => group !== 'idle').length;
      return heads.filter((head, i) => !requests[i].isPurge && !/x-cache: hit/i.test(head)).length;
    },
    record() {
      logged = 0;
    },
    async stop(isLogging) {
      if (isLogging) await until(() => own.lines().filter(isRecorded).length >= logged, 'the log');
      const lines = own.lines().filter(isRecorded).slice(-logged);
      await own.clear();
      return lines;
    },
  };
}

let idleRequests = 0;
const idle = (count) => Array.from({ length: count }, () => ({ group: 'idle', id: idleRequests++, size: 1 }));

async function varnish(bytes, origin) {
  const own = await place();
  writeFileSync(
    own.file('vcl'),
    `vcl 4.1;
    backend default { .host = "127.0.0.1"; .port = "${origin}"; }
    sub vcl_recv {
      if (req.method == "PURGE") { return (purge); }
      if (req.url ~ "^/idle/") { return (pass); }
    }
    sub vcl_backend_response { set beresp.do_stream = false; }
    sub vcl_deliver { if (obj.hits > 0) { set resp.http.X-Cache = "hit"; } }`,
  );
  own.launch('varnishd', [
    ...['-F', '-j', 'none', '-a', `127.0.0.1:${own.port}`, '-T', 'none', '-n', own.file('work'), '-f', own.file('vcl')],
    ...['-s', `malloc,${bytes}`, '-p', 'thread_pool_min=10', '-p', 'default_grace=0', '-p', 'nuke_limit=1000'],
    // A hit moves an object up only once in this many seconds, which must be short beside its stay in the cache.
    ...['-p', 'lru_interval=0.1', '-p', 'timeout_idle=600'],
  ]);
  const cache = await webCache(own);
  return {
    ...cache,
    async record() {
      const format = '%h %l %u %t "%r" %s %b "%{Referer}i" "%{User-agent}i" %{Varnish:handling}x';
      own.launch('varnishncsa', ['-n', own.file('work'), '-F', format, '-w', own.file('log')]);
      await until(async () => (await cache.serve(idle(1))) && own.lines().length > 0, 'varnishncsa');
      cache.record();
    },
  };
}

/**
 * nginx trims its cache every ten seconds. That is often for a cache in service, but these fill in less. So a second
 * cache is given files to remove one at a time, which keeps the manager awake.
 */
async function nginx(bytes, origin) {
  const own = await place();
  const { file } = own;
  const paths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((use) => `${use}_temp_path ${file(use)};`);
  writeFileSync(
    file('conf'),
    `daemon off; pid ${file('pid')}; events {}
    http {
      ${paths.join(' ')}
      log_format cache '$host $remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent "$http_referer" "$http_user_agent" $upstream_cache_status';
      access_log ${file('log')} cache buffer=64k flush=1s;
      keepalive_requests 10000000; keepalive_timeout 600;
      proxy_cache_path ${file('objects')} keys_zone=objects:16m max_size=${bytes} inactive=1d manager_files=100000;
      proxy_cache_path ${file('idle')} keys_zone=idle:4m inactive=1s manager_files=1 manager_sleep=100ms;
      upstream origin { server 127.0.0.1:${origin}; keepalive 4; keepalive_requests 10000000; }
      server {
        listen 127.0.0.1:${own.port};
        proxy_http_version 1.1; proxy_set_header Connection ""; proxy_cache_key $request_uri;
        add_header X-Cache $upstream_cache_status;
        location / { proxy_pass http://origin; proxy_cache objects; }
        location /idle/ { proxy_pass http://origin; proxy_cache idle; }
      }
    }`,
  );
  own.launch('nginx', ['-e', 'stderr', '-c', file('conf')]);
  const cache = await webCache(own);
  let fedUntil = Date.now();
  async function feedManager() {
    const count = Math.ceil((Date.now() + 15_000 - fedUntil) / 100);
    if (count < 20) return;
    fedUntil += 100 * count;
    await cache.serve(idle(count));
  }
  await feedManager();
  await sleep(10_000);
  return {
    ...cache,
    async serve(requests) {
      await feedManager();
      // It has no PURGE. Its users remove the file, of which the log shows nothing.
      for (const request of requests.filter(({ isPurge }) => isPurge))
        rmSync(file(`objects/${createHash('md5').update(urlOf(request)).digest('hex')}`), { force: true });
      return cache.serve(requests.filter(({ isPurge }) => !isPurge));
    },
  };
}

const keyOf = ({ group, id }) => `${group}:${id.toString(36)}`;
const valueFor = ({ size }) => FILLER.toString('latin1', 0, size);

/** Reads keys together, and then stores those that it missed. A key that comes again waits for the next round. */
function cacheAside(lookUp, store) {
  return async (requests) => {
    let misses = 0;
    for (let start = 0, end = 0; start < requests.length; start = end) {
      for (const seen = new Set(); end < requests.length && !seen.has(requests[end].id); ) seen.add(requests[end++].id);
      const round = requests.slice(start, end);
      const found = await lookUp(round);
      const missed = round.filter(({ isPurge }, i) => !isPurge && !found[i]);
      await store(missed.filter(({ isPrivate }) => !isPrivate));
      misses += missed.length;
    }
    return misses;
  };
}

async function stopped(own) {
  await sleep(2000);
  const lines = own.lines();
  await own.clear();
  return lines;
}

async function redis(bytes) {
  const own = await place();
  own.launch('redis-server', [
    ...['--bind', '127.0.0.1', '--port', own.port, '--save', '', '--dir', own.file('')],
    ...['--maxmemory', bytes, '--maxmemory-policy', 'allkeys-lru'],
  ]);
  (await own.connect()).destroy();
  const client = new Redis({ host: '127.0.0.1', port: own.port });
  const run = async (commands) => (await client.pipeline(commands).exec()).map(([, reply]) => reply);
  return {
    serve: cacheAside(
      (round) => run(round.map((each) => [each.isPurge ? 'del' : 'get', keyOf(each)])),
      (missed) =>
        run(missed.map((each) => ['set', keyOf(each), valueFor(each), ...(each.ttl ? ['EX', each.ttl] : [])])),
    ),
    async record() {
      own.launch('redis-cli', ['-h', '127.0.0.1', '-p', own.port, 'monitor'], openSync(own.file('log'), 'w'));
      await until(() => own.lines().length > 0, 'MONITOR');
    },
    stop() {
      client.disconnect();
      return stopped(own);
    },
  };
}

async function memcached(bytes) {
  const own = await place();
  own.launch('memcached', ['-l', '127.0.0.1', '-p', own.port, '-U', 0, '-t', 1, '-u', 'nobody', '-m', bytes / MIB]);
  const send = pipelined(await own.connect(), '\r\n', (head) =>
    head.startsWith('VALUE') ? Number(head.split(' ')[3]) + '\r\nEND\r\n'.length : 0,
  );
  const chunks = [];
  return {
    serve: cacheAside(
      async (round) =>
        (await send(round.map((each) => `${each.isPurge ? 'delete' : 'get'} ${keyOf(each)}\r\n`))).map((head) =>
          head.startsWith('VALUE'),
        ),
      (missed) =>
        send(missed.map((each) => `set ${keyOf(each)} 0 ${each.ttl ?? 0} ${each.size}\r\n${valueFor(each)}\r\n`)),
    ),
    async record() {
      const watcher = await own.connect();
      watcher.on('data', (chunk) => chunks.push(chunk)).write('watch fetchers mutations\r\n');
      await once(watcher, 'data');
    },
    async stop() {
      await stopped(own);
      return Buffer.concat(chunks).toString('latin1').split('\n').slice(0, -1);
    },
  };
}

const stampOf = (line) => {
  const [, seconds = 0, microseconds = 0] = /^(?:ts=)?(\d+)\.(\d+) /.exec(line) ?? [];
  return Number(seconds) + Number(microseconds) / 1e6;
};

/**
 * `bytes` is the middle size. The pace keeps an object in the cache for some seconds, as Redis and memcached tell
 * ages only to the second. Lines with a `stampOf` are timed finely enough to merge two logs by.
 */
export const SERVERS = {
  varnish: { program: ['varnishd', '-V'], start: varnish, bytes: 12 * MIB, medianBytes: 4000, perSecond: 1000 },
  nginx: { program: ['nginx', '-v'], start: nginx, bytes: 16 * MIB, medianBytes: 5000, perSecond: 1000 },
  redis: {
    program: ['redis-server', '-v'],
    start: redis,
    bytes: 16 * MIB,
    medianBytes: 2500,
    perSecond: 1000,
    stampOf,
  },
  memcached: {
    program: ['memcached', '-V'],
    start: memcached,
    bytes: 48 * MIB,
    medianBytes: 8000,
    perSecond: 1500,
    stampOf,
  },
};

/** A server with another middle size. Its pace follows, so that objects stay in it for as long. */
export function sized(system, mebibytes) {
  const server = SERVERS[system];
  return {
    ...server,
    bytes: mebibytes * MIB,
    perSecond: Math.round((server.perSecond * mebibytes * MIB) / server.bytes),
  };
}

// Real web caches on loopback, each for the length of one test, in front of an origin that the test starts.

import { once } from 'node:events';
import { chmodSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { Agent, createServer, request } from 'node:http';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { eventually, launch } from './cli.js';
import { freePort } from './redis.js';

/** `answer` gives a URL's `{ bytes, status, cacheControl }`. Ranges and If-None-Match are honoured. */
export async function startOrigin(answer) {
  const origin = { port: 0, requests: [] };
  const server = createServer(({ method, url, headers }, response) => {
    const { bytes, status = 200, cacheControl = 'max-age=3600' } = answer(url, headers.host);
    origin.requests.push({ method, url });
    const own = { 'cache-control': cacheControl, etag: '"1"', 'accept-ranges': 'bytes' };
    const [, first, last] = /^bytes=(\d+)-(\d+)$/.exec(headers.range ?? '') ?? [];
    if (headers['if-none-match']) return response.writeHead(304, own).end();
    if (first) own['content-range'] = `bytes ${first}-${last}/${bytes}`;
    const body = Buffer.alloc(first ? last - first + 1 : bytes, 'x');
    response.writeHead(first ? 206 : status, { ...own, 'content-length': body.length }).end(body);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return Object.assign(origin, { port: server.address().port });
}

/** Sends `{ method, site, url, headers }` one after another, and returns each answer's status and headers. */
export async function send(port, requests) {
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  const answers = [];
  for (const { method = 'GET', site, url, headers } of requests) {
    const options = { host: '127.0.0.1', port, agent, method, path: url, headers: { host: site, ...headers } };
    const [response] = await once(request(options).end(), 'response');
    await once(response.resume(), 'end');
    answers.push({ status: response.statusCode, headers: response.headers });
  }
  agent.destroy();
  return answers;
}

function listens(port) {
  const socket = connect(port, '127.0.0.1');
  return once(socket, 'connect').then(
    () => socket.destroy(),
    () => false,
  );
}

/** `configure` gets a port and a function that names, or writes, a file; it returns the command. */
async function startServer(configure) {
  // The servers give up root, and must still write here.
  const folder = mkdtempSync(join(tmpdir(), 'lpca-server-'));
  chmodSync(folder, 0o777);
  function file(name, content) {
    if (content !== undefined) writeFileSync(join(folder, name), content);
    return join(folder, name);
  }
  const port = await freePort();
  const [program, ...args] = configure(port, file);
  const run = launch(program, args, { env: { XDG_DATA_HOME: folder, XDG_CONFIG_HOME: folder } });
  onTestFinished(async () => {
    run.child.kill();
    await run.ended;
    rmSync(folder, { recursive: true, force: true });
  });
  await eventually(() => {
    if (run.code !== undefined) throw new Error(`${program} ended: ${run.stderr}${run.stdout}`);
    return listens(port);
  }, program);
  /** The path of a log, once so many of its lines hold `mark`. */
  async function log(name, lines, mark = '\n') {
    const count = () => (existsSync(file(name)) ? readFileSync(file(name), 'latin1').split(mark).length - 1 : 0);
    await eventually(() => count() >= lines, `${lines} lines of ${name}`);
    return file(name);
  }
  return { port, file, run, log };
}

/** `formats` has a `log_format` for each log's name; that of `combined` is nginx's own. */
export function startNginx(origin, formats) {
  return startServer((port, file) => {
    const logs = Object.entries(formats).map(
      ([name, format]) => `${format ? `log_format ${name} ${format};` : ''} access_log ${file(name)} ${name};`,
    );
    const paths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((use) => `${use}_temp_path ${file(use)};`);
    const config = `daemon off; pid ${file('pid')}; events {}
      http {
        ${paths.join(' ')} ${logs.join('\n')}
        proxy_cache_path ${file('objects')} keys_zone=zone:1m;
        server {
          listen 127.0.0.1:${port};
          location / {
            proxy_pass http://127.0.0.1:${origin.port}; proxy_set_header Host $host;
            proxy_cache zone; proxy_cache_key $host$request_uri;
          }
        }
      }`;
    return ['nginx', '-e', 'stderr', '-c', file('nginx.conf', config)];
  });
}

/** Its log is `access`, in varnishncsa's `format`. */
export async function startVarnish(origin, format) {
  const vcl = `vcl 4.1;
    backend default { .host = "127.0.0.1"; .port = "${origin.port}"; }
    sub vcl_recv { if (req.method == "PURGE") { return (purge); } }`;
  const server = await startServer((port, file) => [
    ...['varnishd', '-F', '-j', 'none', '-a', `127.0.0.1:${port}`, '-T', 'none', '-n', file('work')],
    ...['-s', 'malloc,64m', '-p', 'thread_pool_min=5', '-f', file('default.vcl', vcl)],
  ]);
  const logger = launch('varnishncsa', ['-n', server.file('work'), '-F', format, '-w', server.file('access')]);
  onTestFinished(() => logger.child.kill());
  // It logs only what comes after it has attached, so it is sent requests that do not count until it shows one.
  await eventually(async () => {
    await send(server.port, [{ method: 'OPTIONS', site: 'a.example', url: '/' }]);
    return existsSync(server.file('access')) && readFileSync(server.file('access')).length > 0;
  }, 'varnishncsa');
  return server;
}

/** Its log is `access`. It is left with no port but the one, and nothing to look up. */
export function startSquid(origin) {
  return startServer((port, file) => {
    const config = `http_port 127.0.0.1:${port} accel
      cache_peer 127.0.0.1 parent ${origin.port} 0 no-query no-digest no-netdb-exchange originserver
      never_direct allow all
      http_access allow all
      icp_port 0
      htcp_port 0
      snmp_port 0
      pinger_enable off
      dns_nameservers 127.0.0.1
      udp_incoming_address 127.0.0.1
      udp_outgoing_address 127.0.0.1
      visible_hostname cache.example
      strip_query_terms off
      access_log stdio:${file('access')}
      cache_log ${file('messages')}
      pid_filename none
      coredump_dir none
      shutdown_lifetime 0 seconds\n`;
    return ['squid', '-N', '-n', `lpca${port}`, '-f', file('squid.conf', config)];
  });
}

/** It logs to its standard output, as it would to syslog. */
export function startHaproxy(origin) {
  return startServer((port, file) => {
    const config = `global
        maxconn 100
        log stdout format rfc3164 local0
      cache objects
        total-max-size 32
        max-age 3600
      listen web
        bind 127.0.0.1:${port}
        mode http
        log global
        option httplog
        timeout connect 20s
        timeout client 20s
        timeout server 20s
        capture request header Host len 64
        http-request cache-use objects
        http-response cache-store objects
        server origin 127.0.0.1:${origin.port}\n`;
    return ['haproxy', '-db', '-f', file('haproxy.cfg', config)];
  });
}

/** It logs to its standard error, among its other messages. */
export function startCaddy(origin) {
  return startServer((port, file) => {
    const config = `{\n admin off\n auto_https off\n debug\n}
      http://:${port} {\n bind 127.0.0.1\n log\n reverse_proxy 127.0.0.1:${origin.port}\n}\n`;
    return ['caddy', 'run', '--adapter', 'caddyfile', '--config', file('Caddyfile', config)];
  });
}

export function startMemcached() {
  return startServer((port) => ['memcached', '-l', '127.0.0.1', '-p', port, '-U', 0, '-t', 1, '-u', 'nobody']);
}

// A real Varnish before a real nginx, on loopback.
import { writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { nginxSizeRule } from '../dist/report/admission.js';
import { pipelined, place, startOrigin } from './observed/servers.mjs';

async function startNginx(origin, { bytes, admit, max }) {
  const own = await place();
  const { file } = own;
  const paths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((use) => `${use}_temp_path ${file(use)};`);
  const [map, rule] = max ? nginxSizeRule(max) : ['', ''];
  writeFileSync(
    file('conf'),
    `daemon off; pid ${file('pid')}; events {}
    http {
      ${paths.join(' ')} access_log off; keepalive_requests 10000000; ${map}
      proxy_cache_path ${file('objects')} keys_zone=objects:16m max_size=${bytes} inactive=1d;
      upstream origin { server 127.0.0.1:${origin}; keepalive 4; keepalive_requests 10000000; }
      server {
        listen 127.0.0.1:${own.port};
        proxy_http_version 1.1; proxy_set_header Connection ""; add_header X-Nginx $upstream_cache_status;
        location / { proxy_pass http://origin; proxy_cache objects; proxy_cache_min_uses ${admit}; ${rule} }
      }
    }`,
  );
  own.launch('nginx', ['-e', 'stderr', '-c', file('conf')]);
  (await own.connect()).destroy();
  return own;
}

async function startVarnish(backend, { bytes }) {
  const own = await place();
  writeFileSync(
    own.file('vcl'),
    `vcl 4.1;
    backend default { .host = "127.0.0.1"; .port = "${backend}"; }
    sub vcl_backend_response { set beresp.do_stream = false; }
    sub vcl_deliver { set resp.http.X-Hits = obj.hits; }`,
  );
  own.launch('varnishd', [
    ...['-F', '-j', 'none', '-a', `127.0.0.1:${own.port}`, '-T', 'none', '-n', own.file('work'), '-f', own.file('vcl')],
    ...['-s', `malloc,${bytes}`, '-p', 'thread_pool_min=10', '-p', 'nuke_limit=1000', '-p', 'timeout_idle=600'],
    // A hit moves an object up only once in this many seconds, which must be short beside its stay in the cache.
    ...['-p', 'lru_interval=0.1'],
  ]);
  return own;
}

/** The hits of each server, for `{ key, size }` requests. nginx trims itself only every ten seconds, so they are paced. */
export async function realHits(requests, varnish, nginx, perSecond) {
  const back = await startNginx(await startOrigin(), nginx);
  const front = await startVarnish(back.port, varnish);
  const send = pipelined(await front.connect(), '\r\n\r\n', (head) => Number(/content-length: (\d+)/i.exec(head)[1]));
  const hits = [0, 0];
  const start = Date.now();
  for (let at = 0; at < requests.length; at += 50) {
    await sleep(Math.max(0, start + (1000 * at) / perSecond - Date.now()));
    const text = ({ key, size }) =>
      `GET /${key} HTTP/1.1\r\nHost: a.example\r\nX-Answer: ${size} max-age=86400\r\n\r\n`;
    for (const head of await send(requests.slice(at, at + 50).map(text))) {
      if (!head.startsWith('HTTP/1.1 200')) throw new Error(`Varnish answered ${head}`);
      if (!/x-hits: 0/i.test(head)) hits[0]++;
      else if (/x-nginx: hit/i.test(head)) hits[1]++;
    }
  }
  await Promise.all([front.clear(), back.clear()]);
  return hits;
}

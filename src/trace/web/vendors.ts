// The logs that are known by sight. Roles that a layout does not mention are found by name, as in any other log.

import type { Dialect } from './layout.js';

/** A layout of named fields, in JSON, a table or a W3C log. */
export interface NamedLayout extends Dialect {
  /** It has all of these fields, perhaps within an envelope. */
  readonly marks: readonly string[];
}

/** A request that goes on to a shield is logged there again. */
const SHIELD: Dialect['kinds'] = [/^(?!false$|0$)/i, 'requests from one of its caches to another'];

export const NAMED_LAYOUTS: readonly NamedLayout[] = [
  {
    system: 'cloudfront',
    marks: ['cs-uri-stem', 'x-edge-result-type'],
    // The result type turns to Error when a client leaves early; the response's does not.
    fields: { site: 'x-host-header|cs(Host)', outcome: 'x-edge-response-result-type|x-edge-result-type' },
  },
  { system: 'iis', marks: ['cs-uri-stem', 'sc-win32-status'], fields: { site: 'cs-host|s-sitename' } },
  {
    system: 'cloudflare',
    marks: ['ClientRequestURI|ClientRequestPath'],
    fields: {
      time: 'EdgeStartTimestamp|EdgeEndTimestamp|Datetime',
      method: 'ClientRequestMethod|ClientRequestHTTPMethodName',
      site: 'ClientRequestHost|ClientRequestHTTPHost',
      url: 'ClientRequestURI|ClientRequestPath',
      status: 'EdgeResponseStatus',
      size: 'EdgeResponseBodyBytes|EdgeResponseBytes',
      outcome: 'CacheCacheStatus|CacheStatus',
    },
  },
  {
    system: 'akamai',
    marks: ['reqPath', 'reqTimeSec|cp|reqHost'],
    fields: { time: 'reqTimeSec', url: 'reqPath', query: 'queryStr', size: 'bytes', 'object-size': 'objSize' },
    omitsSlash: true,
  },
  {
    system: 'fastly',
    marks: ['fastly_server|fastly_is_edge|fastly_info'],
    fields: { kind: 'fastly_is_edge' },
    kinds: SHIELD,
  },
  {
    system: 'google-cloud',
    marks: ['httpRequest.requestUrl'],
    fields: {
      time: 'timestamp',
      url: 'httpRequest.requestUrl',
      site: '',
      status: 'httpRequest.status',
      size: 'httpRequest.responseSize',
      outcome: 'jsonPayload.cacheStatus|httpRequest.cacheHit',
      cacheable: 'httpRequest.cacheLookup',
      kind: 'resource.type',
    },
    kinds: [/^(?!.*EdgeCacheOrigin)/, 'requests to the origin'],
    omitsFalse: true,
  },
  {
    // Front Door and its CDN. Their firewall's rows have no status.
    system: 'azure',
    marks: ['requestUri', 'httpStatusCode', 'responseBytes'],
    fields: {
      url: 'requestUri',
      status: 'httpStatusCode',
      size: 'responseBytes',
      outcome: 'cacheStatus',
      kind: 'isReceivedFromClient',
    },
    kinds: SHIELD,
  },
  {
    // Application Gateway.
    system: 'azure',
    marks: ['requestUri', 'httpStatus', 'sentBytes'],
    fields: { site: 'originalHost|host', url: 'originalRequestUriWithArgs|requestUri', size: 'sentBytes' },
  },
  {
    system: 'caddy',
    marks: ['request.uri', 'request.host', 'logger'],
    fields: { time: 'ts', site: 'request.host', url: 'request.uri', status: 'status', size: 'size', kind: 'logger' },
    kinds: [/^http\.log\.access/, "the server's other messages"],
  },
  {
    system: 'traefik',
    marks: ['RequestPath', 'DownstreamStatus'],
    fields: {
      time: 'StartUTC|StartLocal|time',
      site: 'RequestHost|RequestAddr',
      url: 'RequestPath',
      status: 'DownstreamStatus',
      size: 'DownstreamContentSize',
    },
  },
  { system: 'envoy', marks: ['start_time', 'response_code', 'authority', 'bytes_sent'] },
  {
    // An HTTP Archive. Its `time` is a duration, and its body sizes are 0 for what the browser had kept.
    marks: ['startedDateTime', 'request.url'],
    fields: {
      time: 'startedDateTime',
      url: 'request.url',
      size: 'response.bodySize|response.content.size',
      'spare-size': 'response.content.size',
      kind: 'request.url',
    },
    kinds: [/^(?!data:|blob:|wss?:|chrome|moz-)/, 'URLs that no server was asked for'],
  },
];

/** A layout of plain text, written as for --log-format. */
export interface LineLayout extends Dialect {
  readonly template: string;
  readonly shapes?: Readonly<Record<string, string>>;
}

const ELB = '$time_iso8601 $elb $client $target $t1 $t2 $t3 $status $target_status $received $bytes_sent "$request"';
const ENVOY_END = '$received $bytes_sent $duration $upstream_time "$forwarded" "$agent" "$id" "$authority"';

/** The first of those that fit the most lines is taken. */
export const LINE_LAYOUTS: readonly LineLayout[] = [
  // Traffic Server's squid.log is the same.
  { system: 'squid', template: '$msec $elapsed $client $cache_status/$status $bytes_sent $request_method $url' },
  {
    system: 'haproxy',
    template:
      '$client [$time_local] $frontend $backend/$server $timers $status $bytes_sent $c1 $c2 $state $n1 $n2 $brace$host$..."$request"',
    // Captured headers come in braces, if there are any.
    shapes: { brace: String.raw`\{?`, host: String.raw`(?<=\{)[^|}]*|` },
    fields: { outcome: 'server' },
    hit: /^<CACHE>$/,
    mayHoldClient: true,
    // Failed handshakes, and connections in TCP mode.
    messages: /^\S+ \[[^\]]+\] (\S+: |\S+ \S+ [\d+-]+\/[\d+-]+\/[\d+-]+ \+?\d+ \S\S [\d/+]+ [\d/]+$)/,
  },
  {
    // For a standard log that has lost its #Fields line.
    system: 'cloudfront',
    template:
      '$date $time $edge $bytes_sent $client $method $distribution $uri $status $referer $agent $args $cookie $outcome $id $x_host_header',
    shapes: { date: String.raw`\d{4}-\d\d-\d\d`, edge: String.raw`[A-Z]{3}\d[\w-]*`, uri: String.raw`\S+` },
  },
  { system: 'alb', template: `$type ${ELB}` },
  { system: 'alb', template: ELB },
  {
    system: 's3',
    template:
      '$owner $bucket [$time_local] $client $requester $id $operation $key "$request" $status $error $bytes_sent $object_size',
    fields: { site: 'bucket', url: 'key', kind: 'operation' },
    kinds: [/^(REST|WEBSITE)\.(GET|HEAD)\.OBJECT$/, 'operations other than reads of objects'],
    omitsSlash: true,
    idleParameters: /^(x-amz-.*|x-id|awsaccesskeyid|signature|expires|response-.*)$/i,
    // What S3 does by itself has a bare dash for its request.
    messages: /^\S+ \S+ \[[^\]]+\] (\S+ ){5}- /,
  },
  { system: 'envoy', template: `[$time_iso8601] "$request" $status $flags ${ENVOY_END}` },
  // As Istio sets it.
  { system: 'envoy', template: `[$time_iso8601] "$request" $status $flags $details $ending "$failure" ${ENVOY_END}` },
  {
    // LanCache keys an object by its service, whichever host was asked for it.
    system: 'nginx',
    template:
      '[$service] $client / $forwarded - $user [$time_local] "$request" $status $body_bytes_sent "$referer" "$agent" "$upstream_cache_status" "$host" "$http_range"',
    fields: { site: 'service' },
  },
  {
    // Nginx Proxy Manager.
    system: 'nginx',
    template:
      '[$time_local] $upstream_cache_status $upstream_status $status - $method $scheme $host "$request_uri" [Client $client] [Length $body_bytes_sent]',
  },
];

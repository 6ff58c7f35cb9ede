import { checkInteger, InputError, quote } from '../../base/errors.js';
import { grown } from '../../base/memory.js';
import { saltOf, sampleHash } from '../../trace/keys/key.js';
import { KeyTable } from '../../trace/keys/key-table.js';
import { CONTINUES, type Places, REMOVAL, Stream } from './stream.js';

export const ROUTES = ['round-robin', 'hash'] as const;
export type Route = (typeof ROUTES)[number];

const MOST_NODES = 10_000;

export interface Routing<Name extends string = Route> {
  readonly nodes: number;
  readonly route: Name;
}

/** The first of `routes` is the default. */
export function routingOf<Name extends string>(
  options: { nodes?: number; route?: string },
  routes: readonly Name[],
): Routing<Name> {
  const route = routes.find((name) => name === (options.route ?? routes[0]));
  if (!route) throw new InputError(`--route must be ${routes.join(' or ')}, not ${quote(String(options.route))}`);
  return { nodes: checkInteger('--nodes', options.nodes ?? 1, 1, MOST_NODES), route };
}

/** Renumbers a stream's places, which are in order of first use, so that each node's are a run. */
function grouped(stream: Stream, pairs: KeyTable, objects: number, nodes: number): Places {
  const starts = new Array<number>(nodes + 1).fill(0);
  for (let i = 0; i < pairs.size; i++) starts[pairs.keys[2 * i + 1] + 1]++;
  for (let node = 0; node < nodes; node++) starts[node + 1] += starts[node];
  const free = [...starts];
  const renumbered = new Int32Array(pairs.size);
  const nodeOf = new Uint16Array(pairs.size);
  const objectOf = new Int32Array(pairs.size);
  const placeOf = new Int32Array(objects);
  for (let i = 0; i < pairs.size; i++) {
    const place = free[pairs.keys[2 * i + 1]]++;
    renumbered[i] = place;
    objectOf[place] = pairs.keys[2 * i];
    nodeOf[place] = pairs.keys[2 * i + 1];
    placeOf[objectOf[place]] = place;
  }
  for (let i = 0; i < stream.length; i++) stream.places[i] = renumbered[stream.places[i]];
  return { starts, nodeOf, objectOf, placeOf };
}

/** Deals a stream of objects out to nodes. `keys` has two words for each object. */
export function dealtOut(whole: Stream, keys: Int32Array, { nodes, route }: Routing): [Stream, Places] {
  const objects = keys.length / 2;
  if (nodes === 1) return [whole, { starts: [0, objects] }];
  const stream = new Stream(whole.sizes !== undefined, whole.length);
  const pairs = new KeyTable();
  const pair = new Int32Array(2);
  const salt = saltOf(nodes);
  // A removal goes to the places that its object has had since the last. They are linked by place + 1, and -1 ends.
  const latest = new Int32Array(objects).fill(-1);
  let earlier = new Int32Array(0);
  let [i, turn] = [0, -1];
  for (const end of whole.ends) {
    for (; i < end; i++) {
      const object = whole.places[i];
      const kind = whole.kinds[i];
      if (kind & REMOVAL) {
        while (latest[object] > 0) {
          const place = latest[object] - 1;
          stream.push(place, kind, 0);
          latest[object] = earlier[place];
          earlier[place] = 0;
        }
        continue;
      }
      if (!(kind & CONTINUES)) turn++;
      pair[0] = object;
      pair[1] = (route === 'hash' ? sampleHash(keys[2 * object], keys[2 * object + 1], salt) : turn) % nodes;
      const place = pairs.internOne(pair);
      earlier = grown(earlier, place + 1);
      if (earlier[place] === 0) {
        earlier[place] = latest[object];
        latest[object] = place + 1;
      }
      stream.push(place, kind, whole.sizes ? whole.sizes[i] : 1);
    }
    stream.endStretch();
  }
  return [stream, grouped(stream, pairs, objects, nodes)];
}

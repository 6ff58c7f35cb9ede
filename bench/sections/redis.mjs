// What MONITOR costs a Redis server, on a Unix socket of the benchmark's own.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { LPCA, report, run, scratch } from '../measure.mjs';

const REQUESTS = 300_000;

export default async function () {
  run(['redis-server', '--version']);
  const socket = scratch('redis.sock');
  const server = spawn('redis-server', [
    '--port',
    0,
    '--unixsocket',
    socket,
    '--save',
    '',
    '--maxmemory-policy',
    'allkeys-lru',
  ]);
  const serverCpu = () =>
    [...run(['redis-cli', '-s', socket, 'info', 'cpu']).stdout.matchAll(/^used_cpu_(?:sys|user):([\d.]+)/gm)].reduce(
      (total, match) => total + Number(match[1]),
      0,
    );
  function load() {
    const before = serverCpu();
    const { wall } = run(['redis-benchmark', '-s', socket, '-t', 'get', '-r', 100_000, '-n', REQUESTS, '-c', 20, '-q']);
    return { cpu: serverCpu() - before, rate: REQUESTS / wall };
  }
  try {
    await sleep(500);
    const alone = load();
    for (const duty of [1, 0.1]) {
      const controller = spawn(LPCA[0], [
        LPCA[1],
        'control',
        socket,
        '--budget',
        '1GiB',
        '--interval',
        '1s',
        '--duty',
        duty,
      ]);
      await once(controller.stdout, 'data');
      const watched = load();
      controller.kill();
      await once(controller, 'close');
      report(`duty ${duty}: Redis CPU for a GET, watched ÷ alone`, watched.cpu / alone.cpu, {}, [
        (1e6 * watched.cpu) / REQUESTS,
        'µs ÷',
        (1e6 * alone.cpu) / REQUESTS,
        'µs',
      ]);
      report(`duty ${duty}: GETs a second, watched ÷ alone`, watched.rate / alone.rate, {}, [
        watched.rate,
        '÷',
        alone.rate,
      ]);
    }
  } finally {
    server.kill();
  }
}

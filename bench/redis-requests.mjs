// A cache-aside client that copies no values, so that one core can send 10,000 requests a second for large ones.
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

const PER_SECOND = 10_000;
const [DOLLAR, MINUS] = Buffer.from('$-');

/** Returns a function that sends GETs or SETs together, and gives the keys that were missing. All values have `bytes`. */
function clientOf(path, bytes) {
  const value = Buffer.from(`${'v'.repeat(bytes)}\r\n`);
  const hitBytes = `$${bytes}\r\n`.length + value.length;
  let exchange;
  /** Of the reply in hand: its first byte, the bytes read, and its length once that is known. */
  let [type, read, length] = [0, 0, 0];
  function take(count, buffer) {
    for (let at = 0; at < count; ) {
      if (read === 0) [type, length] = [buffer[at], 2];
      if (read === 1) length = type === DOLLAR && buffer[at] !== MINUS ? hitBytes : '+OK\r\n'.length;
      if (type === MINUS) throw new Error(`Redis said ${buffer.toString('latin1', at, count)}`);
      const step = read < 2 ? 1 : Math.min(count - at, length - read);
      at += step;
      read += step;
      if (read < length) continue;
      read = 0;
      const key = exchange.keys[exchange.answered++];
      if (type === DOLLAR && length !== hitBytes) exchange.missing.push(key);
      if (exchange.answered === exchange.keys.length) exchange.resolve(exchange.missing);
    }
  }
  const socket = connect({ path, onread: { buffer: Buffer.alloc(1 << 18), callback: take } }).unref();
  socket.on('error', () => socket.destroy());
  return (command, keys) =>
    new Promise((resolve) => {
      exchange = { keys, answered: 0, missing: [], resolve };
      socket.ref().cork();
      for (const key of keys) {
        const words = `$3\r\n${command}\r\n$${key.length}\r\n${key}\r\n`;
        socket.write(command === 'GET' ? `*2\r\n${words}` : `*3\r\n${words}$${bytes}\r\n`);
        if (command === 'SET') socket.write(value);
      }
      socket.uncork();
    });
}

/**
 * Returns a function that sends each server the same requests for some seconds, and gives the rate that it reached.
 * They are GETs of uniform keys, `together` in each write, and a SET for each miss.
 */
export function requester(servers, { keys, bytes, together }) {
  const clients = servers.map(({ path }) => clientOf(path, bytes));
  return async (seconds) => {
    const start = performance.now();
    let sent = 0;
    for (let now = start; now < start + 1000 * seconds; now = performance.now()) {
      while (sent > (PER_SECOND * (performance.now() - start)) / 1000) await sleep(1);
      const names = Array.from({ length: together }, () => `key:${Math.floor(Math.random() * keys)}`);
      await Promise.all(
        (Math.random() < 0.5 ? clients : clients.toReversed()).map(async (send) => {
          const missing = await send('GET', names);
          if (missing.length > 0) await send('SET', missing);
          sent += (names.length + missing.length) / clients.length;
        }),
      );
    }
    return sent / seconds;
  };
}

import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Counter, Gauge, Registry } from 'prom-client';
import { codeOf, InputError, quote } from '../base/errors.js';
import type { RedisPlan } from './plan.js';

export interface Metrics {
  readonly url: string;
  record(plan: RedisPlan): void;
  close(): void;
}

const GAUGES = [
  ['up', 'lpca_instance_up', 'Whether the instance answers and can be controlled'],
  ['bytes', 'lpca_planned_bytes', 'The planned maxmemory'],
  ['maxmemory', 'lpca_maxmemory_bytes', 'The maxmemory in force'],
  ['floor', 'lpca_floor_bytes', 'The least that it would be cut to'],
  ['residentBytes', 'lpca_resident_bytes', "What the process holds of the machine's memory"],
  ['missRatio', 'lpca_miss_ratio', 'The miss ratio in the last interval'],
  ['bytesPerKey', 'lpca_bytes_per_key', 'The mean memory that a key takes'],
  ['predictedMissRatio', 'lpca_predicted_miss_ratio', 'The read miss ratio expected at the planned size'],
] as const;

/** Serves Prometheus metrics at `PORT` on loopback, or at `HOST:PORT`. */
export async function serveMetrics(address: string): Promise<Metrics> {
  const [, host = '127.0.0.1', port] = /^(?:\[?(.+?)\]?:)?(\d{1,5})$/.exec(address) ?? [];
  if (!(Number(port) < 65_536)) throw new InputError(`--metrics takes PORT or HOST:PORT, not ${quote(address)}`);
  const registry = new Registry();
  const registers = [registry];
  const labelNames = ['redis'];
  const gauges = GAUGES.map(([field, name, help]) => ({
    field,
    gauge: new Gauge({ name, help, labelNames, registers }),
  }));
  const budget = new Gauge({ name: 'lpca_budget_bytes', help: 'What the limits may add up to', registers });
  const plans = new Counter({ name: 'lpca_plans_total', help: 'Plans made', registers });
  const reads = new Counter({ name: 'lpca_reads_total', help: 'Reads that it served', labelNames, registers });
  const server = createServer(async (request, response) => {
    if (request.url?.split('?')[0] !== '/metrics') response.writeHead(404).end();
    else response.writeHead(200, { 'content-type': registry.contentType }).end(await registry.metrics());
  });
  await once(server.listen(Number(port), host), 'listening').catch((error: unknown) => {
    throw new InputError(`cannot serve metrics at ${host}:${port} (${codeOf(error)}); choose another address`);
  });
  return {
    url: `http://${host.includes(':') ? `[${host}]` : host}:${(server.address() as AddressInfo).port}/metrics`,
    record(plan) {
      budget.set(plan.budget);
      plans.inc();
      for (const instance of plan.instances) {
        reads.labels(instance.name).inc(instance.reads);
        for (const { field, gauge } of gauges) gauge.labels(instance.name).set(Number(instance[field] ?? Number.NaN));
      }
    },
    close() {
      server.close().closeAllConnections();
    },
  };
}

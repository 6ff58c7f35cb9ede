import { createRequire } from 'node:module';
import { sum } from '../base/statistics.js';
import { equalSplit } from './bounds.js';
import type { Tenant } from './tenant.js';

export interface Server {
  readonly name: string;
  readonly capacity: number;
}

/** Blocks, by tenant and then by server. */
export type Placement = number[][];

/** Spreads the tenants' totals over the servers, or gives undefined if they cannot fit. */
export type Placer = (tenants: readonly Tenant[], totals: readonly number[]) => Placement | undefined;

interface Highs {
  solve(program: string, options: object): { Status: string; Columns: Record<string, { Primal?: number }> };
}

export function reaches(tenant: Pick<Tenant, 'servers'>, server: Server): boolean {
  return tenant.servers?.includes(server.name) ?? true;
}

/** Each server, split equally among the tenants that reach it. */
export function equalPlacement(tenants: readonly Tenant[], servers: readonly Server[]): Placement {
  const byServer = servers.map((server) =>
    equalSplit(
      server.capacity,
      tenants.map((tenant) => ({ min: 0, max: reaches(tenant, server) ? server.capacity : 0 })),
    ),
  );
  return tenants.map((_, t) => byServer.map((shares) => shares[t]));
}

/** The program in LP format. Variables are named by position, so no name of a user's enters it. */
function program(tenants: readonly Tenant[], totals: readonly number[], servers: readonly Server[]): string {
  const links = tenants.flatMap((tenant, t) =>
    servers.flatMap((server, s) => (totals[t] > 0 && reaches(tenant, server) ? [{ t, s, name: `x${t}_${s}` }] : [])),
  );
  const total = (wanted: (link: (typeof links)[number]) => boolean, bound: string): string[] =>
    links.some(wanted)
      ? [
          `${links
            .filter(wanted)
            .map((link) => link.name)
            .join(' + ')} ${bound}`,
        ]
      : [];
  const constraints = [
    ...tenants.flatMap((_, t) => total((link) => link.t === t, `= ${totals[t]}`)),
    ...servers.flatMap((server, s) => total((link) => link.s === s, `<= ${server.capacity}`)),
    // A share is the part of a tenant's total that lies on one server.
    ...links.map((link) => `${link.name} - ${totals[link.t]} least >= 0`),
  ];
  return ['Maximize', 'least', 'Subject To', ...constraints, 'Bounds', 'least <= 1', 'End'].join('\n');
}

/** The placement that makes the smallest share as large as it can be, found by HiGHS. */
export async function startPlacer(servers: readonly Server[]): Promise<Placer> {
  const highs: Highs = await createRequire(import.meta.url)('highs')();
  return (tenants, totals) => {
    if (sum(totals) === 0) return tenants.map(() => servers.map(() => 0));
    const { Status, Columns } = highs.solve(program(tenants, totals, servers), { output_flag: false });
    if (Status !== 'Optimal') return undefined;
    const room = servers.map((server) => server.capacity);
    const take = (s: number, wanted: number): number => {
      const blocks = Math.max(0, Math.min(room[s], wanted));
      room[s] -= blocks;
      return blocks;
    };
    const placement = tenants.map((_, t) =>
      servers.map((_, s) => take(s, Math.floor((Columns[`x${t}_${s}`]?.Primal ?? 0) + 1e-6))),
    );
    // Rounding down left each tenant a few blocks short.
    for (const [t, shares] of placement.entries()) {
      for (const [s, server] of servers.entries())
        if (reaches(tenants[t], server)) shares[s] += take(s, totals[t] - sum(shares));
    }
    return placement;
  };
}

// A server's log format may gain fields after the first lines, from which the layout was settled.

import { JsonCutter } from '../bytes/json-cutter.js';
import { CombinedCutter } from './combined.js';
import type { WebColumns } from './layout.js';
import { isSiteName, tableOf, valuesIn, webColumns } from './roles.js';
import { outcomeColumn, siteColumn } from './unnamed-fields.js';

const KEPT_LINES = 16;

/** Whether some lines have each of the fields that matter. */
type Found = Record<'site' | 'outcome' | 'size', boolean>;

function inCombined(lines: readonly Buffer[]): Found {
  const table = tableOf(new CombinedCutter(), lines);
  const site = siteColumn(table, () => undefined);
  return {
    site: valuesIn(table, site).some(isSiteName),
    outcome: outcomeColumn(table, () => undefined) >= 0,
    size: false,
  };
}

/** Only names that the first lines lacked count: the others were left out for a reason. */
function inJson(lines: readonly Buffer[], known: readonly string[]): Found {
  const table = tableOf(new JsonCutter(JsonCutter.namesIn(lines)), lines);
  const { site, outcome, size } = webColumns(table, {});
  const isNew = (column: number): boolean => column >= 0 && !known.includes(table.names[column]);
  return { site: isNew(site), outcome: isNew(outcome), size: isNew(size) };
}

/** Looks at a few of the later lines, ever more rarely, for fields that the first ones did not show. */
export class LateFields {
  /** The last few that it looked at, so that they are not outvoted by the first. */
  private readonly kept: Buffer[] = [];
  private lines = 0;
  private next = 0;

  /** `jsonNames` are those in the first lines, if the log is JSON. Otherwise it is Combined. */
  constructor(
    private readonly columns: WebColumns,
    private readonly jsonNames?: readonly string[],
  ) {}

  /** Hears of `count` more entries. `lineAt` gives one of them. */
  look(count: number, lineAt: (index: number) => Buffer): void {
    for (; this.next < this.lines + count; this.next = Math.ceil(1.02 * (this.next + 1))) {
      // The quick reader's lines still have their ends.
      const line = Buffer.from(
        lineAt(this.next - this.lines)
          .toString('latin1')
          .trimEnd(),
        'latin1',
      );
      if (this.kept.push(line) > KEPT_LINES) this.kept.shift();
    }
    this.lines += count;
  }

  notice(): string | undefined {
    const { columns, jsonNames, kept } = this;
    if (kept.length === 0) return undefined;
    const found = jsonNames ? inJson(kept, jsonNames) : inCombined(kept);
    const late = (['site', 'outcome', 'size'] as const).filter(
      (role) => found[role] && (jsonNames || columns[role] < 0),
    );
    if (late.length === 0) return undefined;
    const dashes = jsonNames ? '' : '; or, if the first lines have dashes there, name the fields with --log-format';
    return `its later lines have ${late.map((role) => `${role}s`).join(' and ')}, which were not read, as the first have no such field; split the file where they begin, and read the later part, or both with --merge${dashes}`;
  }
}

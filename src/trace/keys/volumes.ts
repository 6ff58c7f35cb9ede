import { BadRow, type Row } from '../bytes/row.js';
import { LIMITS } from '../limits.js';
import type { Remarks } from '../remarks.js';
import { Spellings } from './spellings.js';

/** Numbers the volumes of a trace (in a file-level trace, its files) as they appear. */
export class Volumes {
  readonly names: string[] = [];
  private readonly byName = new Map<string, number>();
  private readonly spellings = new Spellings();

  named(name: string): number {
    let volume = this.byName.get(name);
    if (volume === undefined) {
      if (this.names.length === LIMITS.volumes) {
        throw new BadRow(`more than the limit of ${LIMITS.volumes} volumes or files; select a range with --to`, true);
      }
      volume = this.names.push(name) - 1;
      this.byName.set(name, volume);
    }
    return volume;
  }

  /** The volume that these fields name together. `nameOf` runs once for each spelling. */
  inRow(
    row: Row,
    fields: readonly number[],
    nameOf: (row: Row, remarks?: Remarks) => string,
    remarks?: Remarks,
  ): number {
    if (fields.length > 2 || (fields.length === 2 && fields[1] !== fields[0] + 1))
      return this.named(nameOf(row, remarks));
    const known = this.spellings.find(row.bytes, row.start(fields[0]), row.end(fields[fields.length - 1]));
    return known >= 0 ? known : this.spellings.keep(this.named(nameOf(row, remarks)));
  }
}

import { BadRow, type Row } from '../bytes/row.js';
import { LIMITS } from '../limits.js';
import type { Remarks } from '../remarks.js';
import { textKey } from './key.js';
import { KeyTable } from './key-table.js';

/** Numbers the volumes of a trace (in a file-level trace, its files) as they appear. */
export class Volumes {
  readonly names: string[] = [];
  private readonly byName = new Map<string, number>();
  // Spellings are looked up by their bytes, so that a row costs no string.
  private readonly spellings = new KeyTable();
  private readonly bySpelling: number[] = [];
  private readonly key = new Int32Array(2);
  private lastSpelling: Buffer = Buffer.alloc(0);
  private lastVolume = -1;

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
    const { bytes } = row;
    const start = row.start(fields[0]);
    const length = row.end(fields[fields.length - 1]) - start;
    const last = this.lastSpelling;
    if (length === last.length && this.lastVolume >= 0) {
      let i = 0;
      while (i < length && bytes[start + i] === last[i]) i++;
      if (i === length) return this.lastVolume;
    }
    textKey(bytes, start, start + length, this.key, 0);
    const spelling = this.spellings.internOne(this.key);
    this.bySpelling[spelling] ??= this.named(nameOf(row, remarks));
    if (length !== last.length) this.lastSpelling = Buffer.allocUnsafe(length);
    for (let i = 0; i < length; i++) this.lastSpelling[i] = bytes[start + i];
    this.lastVolume = this.bySpelling[spelling];
    return this.lastVolume;
  }
}

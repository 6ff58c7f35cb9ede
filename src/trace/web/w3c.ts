import { Cells, type Cutter } from '../bytes/cells.js';
import { Row, WHITESPACE } from '../bytes/row.js';

const TAB = 9;

/** The names in a `#Fields:` line, by which a W3C extended log says what the lines after it hold. */
export function fieldsDirective(line: string): string[] | undefined {
  return /^"?#\s*Fields:\s*(.*?)[\s,;"]*$/i.exec(line)?.[1].split(/\s+/);
}

/** Fields between tabs, as CloudFront writes them, or between spaces, as IIS does. */
export class W3cCutter implements Cutter {
  readonly cells: Cells;
  private readonly byTabs = new Row(TAB);
  private readonly bySpaces = new Row(WHITESPACE);
  private line = Buffer.alloc(0);

  constructor(readonly names: readonly string[]) {
    this.cells = new Cells(names.length);
  }

  cut(bytes: Buffer, start: number, end: number): boolean {
    if (bytes[start] === 35) return false;
    // A row must end in a line feed, which a line from within a wrapping may lack.
    if (end - start >= this.line.length) this.line = Buffer.alloc(2 * (end - start) + 1);
    this.line[bytes.copy(this.line, 0, start, end)] = 10;
    const tab = this.line.indexOf(TAB);
    const row = tab >= 0 && tab < end - start ? this.byTabs : this.bySpaces;
    row.split(this.line, 0);
    this.cells.setFrom(row);
    // Between tabs a field stays in its place, though CloudFront adds new ones at the end.
    return row === this.byTabs ? row.count >= this.names.length : row.count === this.names.length;
  }
}

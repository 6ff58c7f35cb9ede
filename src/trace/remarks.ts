const MOST_REASONS = 12;

/** What a format has to say of the rows that it did not turn into requests. */
export class Remarks {
  /** Rows that a format was shown, and requests that touch no block. */
  rows = 0;
  emptyRequests = 0;
  /** Lines that no format was shown: a title, a header, comments. */
  headings = 0;
  private readonly passed = new Map<string, { rows: number; isRoutine: boolean }>();
  private readonly notes = new Set<string>();

  /** `what` is a plural, such as "discards". A routine row is one that nobody would expect to count. */
  passOver(what: string, isRoutine = false): void {
    const reason = this.passed.has(what) || this.passed.size < MOST_REASONS ? what : 'others';
    const entry = this.passed.get(reason);
    if (entry) entry.rows++;
    else this.passed.set(reason, { rows: 1, isRoutine });
  }

  note(message: string): void {
    if (this.notes.size < MOST_REASONS) this.notes.add(message);
  }

  notices(): string[] {
    const listed = this.listed(false);
    return [...this.notes, ...(listed.length > 0 ? [`of ${this.rows} rows, passed over ${listed.join(', ')}`] : [])];
  }

  /** For a file that gave no access. */
  account(badRows: number): string | undefined {
    const counts = {
      'requests that touch no block': this.emptyRequests,
      'bad rows': badRows,
      'headings or comments': this.headings,
    };
    const all = [
      ...this.listed(true),
      ...Object.entries(counts).flatMap(([what, rows]) => (rows > 0 ? `${what} (${rows})` : [])),
    ];
    if (all.length > 0) return `passed over ${all.join(', ')}`;
    return this.rows > 0 ? `its ${this.rows} rows only delete objects, or change their TTLs` : undefined;
  }

  private listed(withRoutine: boolean): string[] {
    return [...this.passed].flatMap(([what, { rows, isRoutine }]) =>
      withRoutine || !isRoutine ? `${what} (${rows})` : [],
    );
  }
}

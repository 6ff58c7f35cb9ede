export interface Series {
  readonly name: string;
  readonly x: readonly number[];
  readonly y: readonly number[];
  readonly lower?: readonly number[];
  readonly upper?: readonly number[];
  /** Draws it broad and pale, under the others: the truth that they estimate. */
  readonly isReference?: boolean;
}

/** A picture, as plain data. For `boxes`, each series is one box of its `y` values. */
export interface Chart {
  readonly kind: 'lines' | 'stack' | 'boxes';
  readonly title: string;
  readonly xLabel: string;
  readonly yLabel: string;
  readonly logX?: boolean;
  readonly series: readonly Series[];
}
